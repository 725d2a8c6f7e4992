"""The checks: what is wrong, which finding causes the others, whether it matters and what to do."""
