"""The textbook tests of the assumptions, as R computes them. A weighted fit uses its weighted residuals.

statsmodels refits on all rows for each auxiliary regression; these project on the fit's own factor.
"""
