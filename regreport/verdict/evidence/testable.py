"""Whether a model's residuals can be tested at all."""

from regreport.verdict.evidence.copies import copies_in
from regreport.verdict.model import Model

# The fewest residual degrees of freedom with which each kind of test can show anything.
DF_TO_TEST_THE_FIT = 3  # For a curve, an unusual row, or the size of the spread.
DF_TO_TEST_A_PATTERN = 4  # For unequal spread, groups, or a series.
DF_TO_TEST_NORMALITY = 5
ROWS_TO_TEST = 8  # Fewer residuals show neither a shape, nor a change of spread, nor an order.
_ROWS_ARE_MANY = 2.0  # From this ratio, leaving out a row would be a wholly different thing for cases.


def why_no_tests(model: Model) -> str:
    """Says why the residuals cannot be tested, and returns an empty text where they can."""
    if not model.fit.df_residual:
        return "The model is saturated: it has a coefficient for each row, and leaves no residuals."
    if model.fit.perfect:
        return "The fit is perfect, so there are no residuals."
    if len(model.fit.separated) > model.fit.n / 2:
        return "Not judged while most rows are predicted perfectly."
    if model.weights_ratio >= _ROWS_ARE_MANY:
        return "Not judged until it is known whether a weighted row is one case or many."
    if (copies := copies_in(model)) is not None and copies.spoil_the_tests:
        return "Not judged while the rows are copies of one another."
    return ""
