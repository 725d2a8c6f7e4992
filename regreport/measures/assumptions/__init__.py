"""The textbook tests of the assumptions, as R computes them. A weighted fit uses its weighted residuals."""
