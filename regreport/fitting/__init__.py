"""From a formula and a table, or from fitted statsmodels results, to a least-squares fit."""
