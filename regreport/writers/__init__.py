"""A file for each output format. No statistics."""
