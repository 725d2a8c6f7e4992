"""Every threshold and price of the verdict. docs/rules.md gives the rules, and the rates that they reach."""

# Evidence, as shares of alpha, after correcting for all that one check tried.
FAIL_SHARE = 1 / 6
WARN_SHARE = 1 / 2
GROUP_WARN_SHARE = 1.0  # The correction for a group of rows is far stricter than it need be.
INFLUENCE_WARN_SHARE, INFLUENCE_FAIL_SHARE = 1.4, 0.3
CYCLE_SHARE = 1 / 4  # Of the independence check's levels, for the lags beyond 1.
PERSISTS = 0.02  # The uncorrected p at which a finding still shows without the unusual rows.

# When a conclusion moves.
SHIFT_SHARE, SHIFT_ERRORS, SHIFT_WIDTH = 0.25, 1.0, 1.5  # Of its size, in standard errors, of its interval.
OVERTURN_GAP = 0.5  # How far t must move as it crosses the critical value.
CLEAR_OVERTURN_GAP = 1.0  # The same, for a check to fail on it.

# Effects, as (warn, fail): alone, and where the finding also moves a conclusion or its errors.
CURVE_SHARE, CURVE_SHARE_IF_IT_MOVES = (0.025, 0.15), (0.005, 0.08)  # Of the residual variation.
SPREAD_RATIO, SPREAD_RATIO_IF_IT_MOVES = (1.7, 2.8), (1.25, 1.9)  # Widest to narrowest.
AUTOCORRELATION, AUTOCORRELATION_IF_IT_MOVES = (0.2, 0.4), (0.1, 0.25)
FILE_ORDER_CORRELATION = (
    0.5  # In an order that nobody declared, it warns from here if it leaves the errors alone.
)
ERRORS_OFF = (1.2, 1.5)  # How many times too small the standard errors are.
HAC_SHORTFALL = (1.2, 1.6)  # The same for HAC errors, as (mention, warn).
SHARED_WITHIN_GROUPS = 0.25  # An intraclass correlation that warns whatever it does to the errors.
LEVEL_SHIFT_SHARE = (0.03, 0.15)
LAGGED_CORRELATION = (0.1, 0.2)
SHORT_PANEL = 15  # Times for each unit, below which its effect biases a lagged response.
SKEWNESS, KURTOSIS = (0.7, 1.4), (2.0, 6.0)
ROWS_PER_SQUARED_SKEW, ROWS_FOR_ANY_SHAPE = 25, 100  # Cochran's rule for a t test, and a floor under it.
INFLATION_FAILS, INFLATION_ALWAYS_WARNS = 2.0, 10.0  # As multiples of the VIF's cutoff.
DROPPED_SHARE = (0.10, 0.50)
JACKKNIFE_RATIO = 1.3

# Unusual rows.
SIGMA_DROP = (0.08, 0.25)  # How much smaller the residuals are without them.
GROSS_T = 8.0  # Worth a warning however many rows there are.
LEADING_T = 16.0  # Such a row comes before even a wrong scale.
ROW_SHIFT, GROUP_SHIFT = 1.0, 3.0  # In standard errors: rows pull the fit, and drive it.
LARGE_DFBETAS, LARGE_COOKS_D = 0.7, 0.5  # Such a row is raised if it overturns a conclusion.
DOZENS = 20  # More scattered rows than this are a tail.
# Gross rows this many times as far out as the next are no part of it: below 1,000 rows, and from there.
GAP_TO_TAIL = (1.5, 2.5)
LARGEST_GROUP = 0.35  # Of the rows.
ROBUST_RESIDUAL = 2.5

# The survey and the data.
PILE = (
    0.03,
    0.10,
    0.15,
)  # Shares of rows at a bound: a pile; one that skews the errors; one that bends the fit.
IMPOSSIBLE_SHARE = 0.05  # Of the fitted values, from which any standard errors leave a warning.
ROBUST_PILE = 0.25  # A robust fit still finds the other rows beside a pile of this share.
FEWEST_GROUPS, FEWEST_EVEN_GROUPS, MANY_GROUPS = 10, 8, 20
EFFECTIVE_CLUSTERS = 3.0
RARE_LEVEL = 2
ROWS_PER_COEFFICIENT = 2.2
SORTED_SHARE = 0.9

# The plan's score is a deviance. It counts so many rows at most, since in more any trifle would pay.
SCORED_ROWS = 400
PRICE_OF_COEFFICIENT = 4.0
# As (fixed, for each row). search.py says when the second is waived.
PRICES = {
    "intercept": (-2.0, 0.0),
    "logs": (3.0, 0.05),
    "trend": (-1.0, 0.0),
    "square": (0.0, 0.03),
    "product": (0.0, 0.08),
    "spline": (4.0, 0.1),
    "root": (6.0, 0.1),
    "weights": (6.0, 0.2),
}
CLEARLY_BETTER = (1.5, 4.0)  # A later move must gain this many times what an earlier one does, and this more.
SKEWED, CLEARLY_SKEWED, VERY_SKEWED = 0.7, 1.0, 2.0
GRACE_FOR_LOGS = 6.0  # How much worse the logs of a clearly skewed response may do than blaming some rows.
LESSENED = 0.6  # A step helps a fault that it brings down to this share.
MOST_STEPS, MOST_COEFFICIENTS, MOST_LEVERAGE = 4, 9, 0.9
NEAR_RANDOM_WALK = 0.8
SEARCH_ROWS, SEARCH_ROWS_IN_GROUPS = 3_000, 12_000
