"""Do counts spread as widely as their family assumes, and are as many of them zero?"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from regreport.fitting.fit import Fit
from regreport.measures.assumptions.distribution import expected_zeros
from regreport.verdict.change import ERRORS_OFF
from regreport.verdict.checks.check import Account, Check
from regreport.verdict.evidence.testable import DF_TO_TEST_THE_FIT, why_no_tests
from regreport.verdict.model import Model, once
from regreport.verdict.phrases import asked, plain, sentence
from regreport.verdict.status import WARN_LEVEL, Status, by_size, is_raised, milder, reached, worse
from regreport.words import fixed, number, p_clause

# Where counts are sparse, one improbable row can make the dispersion. Robust errors must be this much wider.
_ROBUST_AGREES = 1.1
_TOO_NARROW = 1.5  # Errors that are too large mislead nobody into a claim, so it takes more.
# The share of all rows by which zeros are too many. It is small, since a negative binomial's θ takes up most.
_EXTRA_ZEROS = 0.03


@dataclass(frozen=True)
class Dispersion:
    """Each ratio is of the standard errors that are due to the classical ones."""

    ratio: float  # From the spread of all rows.
    p: float
    robust_ratio: float  # From that of the rows which bear on the k-th effect, where it is largest.
    robust_p: float
    k: int
    zeros: int = 0
    expected_zeros: float = np.nan
    zeros_p: float = 1.0


@once
def examine(model: Model) -> Dispersion | None:
    fit = model.fit
    if fit.outcomes.is_binary or fit.df_residual - len(fit.separated) < DF_TO_TEST_THE_FIT:
        return None
    ratio, p = _of_all_rows(fit)
    found = Dispersion(ratio, p, *_where_it_bears(model))
    if "zeros" not in fit.design.family.tests or fit.outcomes.given_weights is not None:
        return found
    zeros, (expected, variance) = int(np.count_nonzero(fit.response == 0)), expected_zeros(fit)
    p = float(special.ndtr((expected - zeros + 0.5) / np.sqrt(max(variance, 1))))
    return replace(found, zeros=zeros, expected_zeros=expected, zeros_p=p)


def _assumed(fit: Fit) -> float:
    """Returns the mean squared Pearson residual that a sound model would have, under these weights."""
    weights = fit.outcomes.given_weights
    if weights is None or not fit.design.family.fixes_scale:
        return float(fit.design.errors.keywords.get("scale", fit.scale))
    return float(weights.mean())


def _of_all_rows(fit: Fit) -> tuple[float, float]:
    """Returns the errors' ratio and the p of Pearson's χ², on df that match that statistic's variance."""
    rows = np.delete(np.arange(fit.n), fit.separated)
    df = len(rows) - fit.p + len(fit.runaway)
    dispersion = fit.dispersion * fit.df_residual / df / _assumed(fit)
    if not fit.design.family.fixes_scale:
        ratio = dispersion if "scale" in fit.design.errors.keywords else 1.0
        return float(np.sqrt(ratio)), _two_sided(df, ratio)
    outcomes = fit.outcomes.take(rows)
    variances = 2 + outcomes.distribution.of_rows(outcomes, fit.means[rows], 1.0).stats("k")
    weights = outcomes.weights / outcomes.sizes
    df *= 2 * weights.mean() ** 2 / np.mean(weights**2 * np.maximum(variances, 2))
    return float(np.sqrt(dispersion)), _two_sided(df, dispersion)


def _two_sided(df: float, dispersion: float) -> float:
    return float(2 * min(special.chdtrc(df, df * dispersion), special.chdtr(df, df * dispersion), 0.5))


def _where_it_bears(model: Model) -> tuple[float, float, int]:
    """Returns the largest ratio of robust to classical errors, a corrected p, and the effect's place."""
    fit = model.fit
    squares = np.nan_to_num(fit.pearson_residuals**2 / fit.slack / _assumed(fit), nan=1)
    ratios, p_values = [], []
    for direction in model.directions[model.watched]:
        shares = (fit.q @ direction) ** 2 / (direction @ direction or 1)
        excess = shares * (squares - 1)
        ratios.append(np.sqrt(shares @ squares))
        p_values.append(special.ndtr(-excess.sum() / (np.linalg.norm(excess) or 1)))
    worst = int(np.argmax(ratios))
    return float(ratios[worst]), float(min(p_values) * len(ratios)), model.watched[worst]


def _grade_wide(found: Dispersion, model: Model) -> Status:
    size = found.ratio if found.robust_ratio >= _ROBUST_AGREES else 0.0
    # A small table has little power, so there a large dispersion needs only a one-sided test.
    is_large = size >= ERRORS_OFF.fail and found.p / 2 < model.alpha
    return worse(by_size(found.p, size, ERRORS_OFF, model.alpha), reached(is_large))


def _is_narrow(found: Dispersion, model: Model) -> bool:
    return found.p < model.alpha * WARN_LEVEL and max(found.ratio, found.robust_ratio) <= 1 / _TOO_NARROW


def _has_extra_zeros(found: Dispersion, model: Model) -> bool:
    extra = found.zeros - found.expected_zeros
    return extra >= _EXTRA_ZEROS * model.fit.n and found.zeros_p < model.alpha * WARN_LEVEL


def _grade_errors(found: Dispersion, model: Model) -> Status:
    """Grades what the spread does to classical errors."""
    uneven = by_size(found.robust_p, found.robust_ratio, ERRORS_OFF, model.alpha)
    return worse(_grade_wide(found, model), uneven, reached(_is_narrow(found, model)))


def upsets_errors(model: Model) -> bool:
    """Tells whether the spread of the counts makes the classical errors in use wrong."""
    has_the_check = model.design.family.has_check("dispersion")
    if not has_the_check or not model.has_classical_errors or why_no_tests(model):
        return False
    return (found := examine(model)) is not None and is_raised(_grade_errors(found, model))


def grade(found: Dispersion | None, model: Model) -> Status:
    if found is None:
        return "skip"
    status = worse(_grade_errors(found, model), reached(_has_extra_zeros(found, model)))
    if model.has_classical_errors:
        return status
    has_intervals = model.predicting and "zeros" in model.design.family.tests
    return milder(status, reached(has_intervals))  # Robust errors answer it, except for a new case.


def tell(found: Dispersion | None, model: Model, status: Status) -> Account:
    if found is None:
        if model.design.outcomes.labels:
            return Account("Single 0s and 1s cannot show it.")
        return Account("Too few rows to judge the spread.")
    gist, figures = _fault(found, model)
    if not gist:
        return Account(_tell_none(found, model))
    summary = f"{sentence(gist)}{figures}."
    if not is_raised(status):
        return Account(f"{summary} The standard errors in use allow for that.")
    plots = ("counts", "residuals_fitted") if _has_extra_zeros(found, model) else ("residuals_fitted",)
    if not model.has_classical_errors:
        summary += " The standard errors allow for that, but the intervals for new cases do not."
        return Account(summary, gist, "Do not rely on those intervals.", plots=plots)
    if not is_raised(_grade_errors(found, model)):
        advice = (
            "Read the effects as averages, and predict no single counts. To explain the zeros, fit "
            f"I({model.design.response} > 0) with --family binomial; regreport fits no zero-inflated model."
        )
        return Account(summary, gist, advice, plots=plots)
    harm = _harm(found, model)
    advice = "Use standard errors that allow for the extra spread (--cov-type HC3)."
    zeros = f" {_zeros(found)}." if _has_extra_zeros(found, model) else ""
    return Account(f"{summary} {sentence(harm)}.{zeros}", f"{gist}, so {harm}", advice, plots=plots)


def _fault(found: Dispersion, model: Model) -> tuple[str, str]:
    """Returns the gist of the fault and its figures, both empty where there is none."""
    name, title = plain(model.design.response), model.design.family.title
    figures = f" (dispersion {number(found.ratio**2, 2)}, {p_clause(found.p)})"
    if is_raised(_grade_wide(found, model)):
        return f"{name} varies more than a {title} allows", figures
    if _is_narrow(found, model):
        return f"{name} varies less than a {title} assumes", figures
    if is_raised(_grade_errors(found, model)):
        gist = f"in the rows that decide an effect, {name} varies more than a {title} assumes"
        return gist, f" ({p_clause(found.robust_p)})"
    if _has_extra_zeros(found, model):
        gist = f"{name} has more zeros than a {title} expects"
        return gist, f": {_zeros(found)} ({p_clause(found.zeros_p)})"
    return "", ""


def _zeros(found: Dispersion) -> str:
    return f"{found.zeros:,} rows are 0, against {found.expected_zeros:,.0f} expected"


def _harm(found: Dispersion, model: Model) -> str:
    if is_raised(_grade_wide(found, model)):
        return f"the standard errors are about {fixed(found.ratio, 1)} times too small"
    if _is_narrow(found, model):
        return f"the standard errors are about {fixed(1 / found.ratio, 1)} times too large"
    estimate = asked(model.contrasts.questions[found.k])
    return f"the standard error of {estimate} is {fixed(found.robust_ratio, 1)} times too small"


def _tell_none(found: Dispersion, model: Model) -> str:
    if not model.design.family.fixes_scale:
        return f"The dispersion is {number(model.fit.dispersion, 2)}, and the standard errors allow for it."
    opening = f"The dispersion is {fixed(found.ratio**2)}"
    if found.p >= model.alpha * WARN_LEVEL:
        return f"{opening}, which cannot be told from the 1 that the family assumes."
    if found.ratio < 1:
        return f"{opening}, below the 1 that the family assumes."
    widening = min(found.ratio, max(found.robust_ratio, 1))
    return f"{opening}, which is above 1 but would widen the standard errors only {fixed(widening)} times."


CHECK = Check(
    "dispersion",
    "Dispersion",
    "the dispersion",
    "assumptions",
    examine,
    grade,
    tell,
    plots=("counts", "qq"),
)
