"""Every threshold of the verdict. docs/verdict.md gives the rules, and the rates that they reach."""

# Evidence, as shares of alpha, after correcting for all that one check tried. Five checks rest on tests.
FAIL_SHARE = 1 / 6
WARN_SHARE = 1 / 2
GROUP_WARN_SHARE = 1.0  # The correction for a group of rows is far stricter than it need be.
INFLUENCE_WARN_SHARE = 1.4
CYCLE_SHARE = 1 / 4  # Of the independence check's levels, for the lags beyond 1.
PERSISTS = 0.02  # The uncorrected p at which a finding still shows without the unusual rows.
GAIN_PER_PARAMETER = 3.0  # In deviance among the other rows, for a remedy to account for the unusual ones.

# Effects, as (warn, fail).
CURVE_SHARE = (0.005, 0.04)  # Of the residual variation.
SPREAD_RATIO = (1.25, 1.9)  # Of the residuals' standard deviation, widest to narrowest.
AUTOCORRELATION = (0.1, 0.25)
FILE_ORDER_AUTOCORRELATION = 0.2
HAC_SHORTFALL = (1.2, 1.6)  # As (mention, warn): how many times too small HAC errors may be.
SKEWNESS = (0.5, 1.0)
KURTOSIS = (1.2, 3.0)
INFLATION = (10.0, 20.0)
DROPPED_SHARE = (0.10, 0.50)

OUTLIER_SIGMA_DROP = 0.03
OUTLIER_SHIFT = 1.0  # In standard errors, as is the next.
GROUP_SHIFT = 3.0  # Beyond this, rows drive the fit, and heavy tails are no excuse for a group.
GROSS_T = 8.0  # Worth a warning however many rows there are.
LARGEST_GROUP = 0.35  # Of the rows.
ROBUST_RESIDUAL = 2.5
EFFECTIVE_CLUSTERS = 3.0
RARE_LEVEL = 2
ROWS_PER_COEFFICIENT = 2.2
SORTED_SHARE = 0.9
