"""Statistics of a fit, a file for each family. Numbers only: no judgement and no I/O."""
