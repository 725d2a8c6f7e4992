"""What several checks and remedies share: the response, groups and time, curves, spread and unusual rows."""
