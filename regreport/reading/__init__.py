"""Files and frames to a Table of typed columns. Knows no statistics."""
