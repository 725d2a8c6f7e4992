"""Are the errors so far from normal that the tests, or the predictions, go wrong?"""

from dataclasses import dataclass

from regreport.verdict.checks.check import Account, Check
from regreport.verdict.evidence.form import Form, form_of
from regreport.verdict.evidence.spread import spread_of
from regreport.verdict.evidence.testable import DF_TO_TEST_NORMALITY
from regreport.verdict.model import Model
from regreport.verdict.phrases import sentence
from regreport.verdict.status import Limits, Status, by_size, is_raised, milder, reached, worse
from regreport.words import fixed, p_clause, percent

_SKEWNESS = Limits(0.7, 1.4)
_KURTOSIS = Limits(2.0, 6.0)  # In excess. Light tails count twice, since they cannot go below −2.
# Cochran's rule for a t test: enough rows mend any shape. It has a floor, and a ceiling for each status.
_ROWS_PER_SQUARED_SKEW = 25
_ROWS_FOR_ANY_SHAPE = 100
_ROWS_THAT_SUFFICE = Limits(1_000, 300)
_MOSTLY_FITTED = 0.6  # With fewer df for each row, as in pairs, residuals mirror one another.
_ONE_SIDED = 0.5  # The skewness from which the sentence speaks of one long tail.


@dataclass(frozen=True)
class Forms:
    own: Form
    at_one_spread: Form  # Unequal spread alone makes the tails heavy.


def examine(model: Model) -> Forms | None:
    if model.fit.df_residual < DF_TO_TEST_NORMALITY or model.design.two_valued:
        return None
    form = form_of(model.studentized, model.alpha)
    if form is None:
        return None
    spread = spread_of(model)
    if spread is None or spread.widths is None:
        return Forms(form, form)
    return Forms(form, form_of(model.studentized / spread.widths, model.alpha) or form)


def grade(forms: Forms | None, model: Model) -> Status:
    if forms is None:
        return "skip"
    return milder(_grade_form(forms.own, model), _grade_form(forms.at_one_spread, model))


def _grade_form(form: Form, model: Model) -> Status:
    skew = abs(form.skewness)
    by_skew = by_size(form.p, skew, _SKEWNESS, model.alpha)
    by_tails = by_size(form.p, max(form.kurtosis, -2 * form.kurtosis), _KURTOSIS, model.alpha)
    if model.predicting:
        return worse(by_skew, by_tails)
    if form.kurtosis < 0 and model.fit.df_residual < _MOSTLY_FITTED * model.fit.n:
        by_tails = "pass"
    needed = max(_ROWS_PER_SQUARED_SKEW * skew**2, _ROWS_FOR_ANY_SHAPE)
    n, suffice = model.fit.n, _ROWS_THAT_SUFFICE
    by_rows = reached(warns=n < min(needed, suffice.warn), fails=n < min(needed, suffice.fail))
    return milder(worse(by_skew, milder(by_tails, "warn")), by_rows)


def tell(forms: Forms | None, model: Model, status: Status) -> Account:
    if model.design.two_valued:
        return Account("A response with two values cannot have normal errors.")
    if forms is None:
        return Account("Too few rows to judge the shape of the errors.")
    form = forms.own
    figures = (
        f"skewness {fixed(form.skewness, 1)}, excess kurtosis {fixed(form.kurtosis, 1)}, {p_clause(form.p)}"
    )
    if form.p >= model.alpha:
        return Account(f"The residuals cannot be told from a bell curve ({figures}).")
    if not is_raised(status):
        return Account(f"The residuals depart from a bell curve ({figures}), {_why_harmless(form, model)}.")
    gist = _fault(form)
    summary = f"{sentence(gist)} ({figures})."
    return Account(summary, gist, _advice(form, model), plots=("qq",))


def _fault(form: Form) -> str:
    skew_explains_kurtosis = form.kurtosis < 3 * form.skewness**2 + 1
    if abs(form.skewness) >= _ONE_SIDED and skew_explains_kurtosis:
        return f"the residuals have a long tail of {'high' if form.skewness > 0 else 'low'} values"
    more_or_fewer = "more" if form.kurtosis > 0 else "fewer"
    return f"the residuals have {more_or_fewer} extreme values than a bell curve has"


def _why_harmless(form: Form, model: Model) -> str:
    if is_raised(_grade_form(form, model)):
        return "and do so less once their unequal spread is allowed for"
    if abs(form.skewness) < _SKEWNESS.warn and abs(form.kurtosis) < _KURTOSIS.warn:
        return "but only a little"
    return f"which with {model.fit.n:,} rows matters less for tests than for prediction intervals"


def _advice(form: Form, model: Model) -> str:
    if model.predicting:
        return (
            f"Do not rely on the prediction intervals: {percent(form.worst_tail)} of the rows fall beyond "
            f"one end, and {percent(model.alpha / 2)} should."
        )
    rough = f"With {model.fit.n:,} rows the p-values are only rough"
    return f"{rough}, so compare the robust fit." if model.robust else f"{rough}."


CHECK = Check(
    "normality",
    "Normality",
    "the shape of the errors",
    "assumptions",
    examine,
    grade,
    tell,
    plots=("qq", "histogram", "pp", "box_plot"),
    is_minor=lambda forms, model: grade(forms, model) != "fail",
)
