"""Are the errors far enough from normal to spoil the tests or the prediction intervals?"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import stats

from regreport.arrays import Array
from regreport.fitting.fit import Fit
from regreport.measures.assumptions.normality import SHAPIRO_ROWS, shape
from regreport.verdict import thresholds
from regreport.verdict.check import Case, Check, grade, milder
from regreport.verdict.trial import Evidence, Remedy, Trial
from regreport.words import fixed, p_clause, percent

NAME = "normality"
_FEWEST_ROWS = 8


@dataclass(frozen=True)
class Form:
    skewness: float
    kurtosis: float
    worst_tail: float  # The larger share of residuals beyond one end of a prediction interval.
    spoils_tests: bool


def assess(trial: Trial, case: Case) -> Evidence:
    residuals = trial.studentized[~np.isnan(trial.studentized)]
    n = len(residuals)
    if n < _FEWEST_ROWS or trial.fit.df_residual < 5 or np.ptp(residuals) < 1e-9:
        return Evidence("skip")
    if trial.design.two_valued:
        return Evidence("skip")
    p = float((stats.shapiro if n <= SHAPIRO_ROWS else stats.jarque_bera)(residuals).pvalue)
    skewness, kurtosis = shape(residuals)
    limit = stats.norm.isf(case.alpha / 2)
    worst_tail = float(max(np.mean(residuals > limit), np.mean(residuals < -limit)))
    # Cochran's rule: a t test needs about 25 times the squared skewness in rows.
    large = abs(skewness) >= thresholds.SKEWNESS[1] or kurtosis >= thresholds.KURTOSIS[1]
    spoils_tests = large and n < min(max(25 * skewness**2, 100), 500)
    effect = max(abs(skewness) / thresholds.SKEWNESS[0], kurtosis / thresholds.KURTOSIS[0], -kurtosis)
    status = grade(p, effect, (1, 1), case.alpha)
    if not (spoils_tests or (case.predicting and large)):
        status = milder(status, "warn")
    return Evidence(status, p, effect, NAME, {NAME: p}, Form(skewness, kurtosis, worst_tail, spoils_tests))


def remedies(trial: Trial, evidence: Evidence, case: Case) -> Iterator[Remedy]:
    """None of its own: a power of the response is tried for every check."""
    yield from ()


def tail_accounts_for(residuals: Array, positions: Array, alpha: float) -> bool:
    """Whether the tail of the other residuals, carried on, reaches as far as these rows."""
    side = np.sign(residuals[positions[np.abs(residuals[positions]).argmax()]])
    sizes = np.sort(side * residuals[side * residuals > 0])[::-1]
    named = int(np.count_nonzero(side * residuals[positions] > 0))
    depth = min(max(3 * named, int(np.sqrt(len(residuals))), 6), len(sizes) // 2)
    if depth < 3:
        return False
    # In a Pareto tail, i times the i-th gap between log sizes is exponential: a gap far above the rest is a
    # break.
    gaps = np.arange(1, depth + 1) * -np.diff(np.log(sizes[: depth + 1]))
    widest = int(gaps[: max(min(named, depth - 2), 1)].argmax())
    others = np.delete(gaps, widest)
    return bool((1 + gaps[widest] / max(others.sum(), 1e-12)) ** -len(others) * min(named, depth) > alpha)


def _holds_counts(y: Array) -> bool:
    return bool(y.min() == 0 and (y == np.round(y)).all())


def chance_counts(fit: Fit, positions: Array, alpha: float) -> bool:
    """Whether the response is a count, and Poisson chance alone would give rows as high as these."""
    y, means = fit.design.y, np.maximum(fit.fitted[positions], 1e-9)
    if not _holds_counts(y) or (fit.errors[positions] < 0).any() or fit.sigma**2 < y.mean() / 2:
        return False
    return bool(stats.poisson.sf(y[positions] - 1, means).min() * fit.n > alpha)


def describe(trial: Trial, evidence: Evidence, case: Case) -> Check:
    form: Form | None = evidence.detail
    if trial.design.two_valued:
        return Check(NAME, "skip", "A response with two values cannot have normal errors.")
    if form is None:
        return Check(NAME, "skip", "Too few rows to judge the shape of the errors.")
    figures = f"skewness {fixed(form.skewness)}, excess kurtosis {fixed(form.kurtosis)}"
    if not evidence.raised:
        if evidence.p < case.alpha * thresholds.WARN_SHARE:
            return Check(NAME, "pass", f"The residuals are not exactly normal, but near enough ({figures}).")
        return Check(NAME, "pass", "The residuals are consistent with normal errors.")
    if abs(form.skewness) >= thresholds.SKEWNESS[0] and form.kurtosis < 3 * form.skewness**2 + 1:
        gist = f"the residuals are skewed to the {'right' if form.skewness > 0 else 'left'}"
    else:
        gist = f"the residuals have {'heavy' if form.kurtosis > 0 else 'short'} tails"
    summary = f"T{gist[1:]} ({figures}, {p_clause(evidence.p)})."
    if form.spoils_tests:
        advice = f"For such errors {trial.fit.n:,} rows are few, and the p-values are rough. "
        advice += "Bootstrap the intervals" + (", or compare the robust fit." if case.robust else ".")
    else:
        advice = (
            f"With {trial.fit.n:,} rows this does not upset the tests of the coefficients. "
            "It does upset prediction intervals"
        )
        advice += (
            f": {percent(form.worst_tail)} of the rows fall beyond one end."
            if form.worst_tail > 0.75 * case.alpha
            else "."
        )
    if form.skewness > 0 and _holds_counts(trial.design.y):
        advice += f" If {trial.design.response} is a count, a Poisson or negative binomial model suits it."
    return Check(NAME, evidence.status, summary, advice=advice, gist=gist)
