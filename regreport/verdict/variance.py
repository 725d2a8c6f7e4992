"""Does the spread of the errors change with the fitted values, a predictor, a factor or the weights?"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from regreport.arrays import Array
from regreport.fitting.covariance import covariance
from regreport.fitting.design import ErrorSpec
from regreport.fitting.factor import factorise
from regreport.reading.columns import Levels
from regreport.verdict import thresholds
from regreport.verdict.check import Case, Check, grade
from regreport.verdict.shapes import FITTED
from regreport.verdict.trial import Evidence, Remedy, Trial, standardise
from regreport.words import fixed, p_clause, percent

NAME = "constant_variance"
WEIGHTS = "the weights"
_FEWEST_ROWS, _FEWEST_IN_LEVEL = 8, 4
_MOST_DIRECTIONS = 4


@dataclass(frozen=True)
class Direction:
    """One way in which the spread might change: along a score, or between groups of rows."""

    name: str
    kind: str  # "trend", "bow" or "levels".
    values: Array
    share: float
    level_names: tuple[str, ...] = ()

    @property
    def key(self) -> str:
        return f"{self.kind} {self.name}"

    def columns(self) -> Array:
        if self.kind == "levels":
            return np.asarray(self.values[:, None] == np.unique(self.values)[1:], dtype=float)
        return self.values[:, None]


def _score(x: Array) -> Array:
    """Bounded, so that a few remote rows cannot decide the test."""
    z = standardise(x)
    if np.abs(z).max() > 3:
        z = standardise(np.clip(z, -2.5, 2.5, out=z))
    return z


def _directions(trial: Trial, known: Array | slice) -> Iterator[Direction]:
    design = trial.design
    variables = list(design.variables.values())
    covered = {
        source
        for variable in variables
        if variable.is_factor or variable.vector is not None
        for source in variable.sources
    }
    variables += [design.predictors[name] for name in design.predictors if name not in covered]
    along = {variable.name: x for variable in variables if (x := variable.vector) is not None}
    factors = {
        variable.name: variable.values for variable in variables if isinstance(variable.values, Levels)
    }
    count = len(along) + len(factors)
    overall = [(FITTED, trial.fitted)] if count > 1 else []
    if design.weights is not None and np.ptp(design.weights) > 0:
        overall.append((WEIGHTS, np.log(design.weights)))
    each = (1 - 0.3 * len(overall)) / max(count, 1)
    for name, x, share in [*((n, x, 0.3) for n, x in overall), *((n, x, each) for n, x in along.items())]:
        z = _score(x[known])
        yield Direction(name, "trend", z, 0.8 * share)
        bow = z * z - 1
        bow -= z * (bow @ z / len(z))
        if bow @ bow > 1e-6 * len(z):
            yield Direction(name, "bow", standardise(bow), 0.2 * share)
    for name, levels in factors.items():
        codes, counts = levels.codes[known], levels.counts
        codes = np.where(counts[codes] < _FEWEST_IN_LEVEL, counts.argmax(), codes)
        if np.ptp(codes):
            yield Direction(name, "levels", codes, each, levels.names)


def _sizes(trial: Trial) -> tuple[Array, Array | slice]:
    missing = np.isnan(trial.studentized)
    known = np.flatnonzero(~missing) if missing.any() else slice(None)
    return trial.studentized[known], known


def _p_value(direction: Direction, sizes: Array, df_residual: int) -> float:
    """`sizes` are centred. They count only by their df: in a paired design, each comes twice."""
    if direction.kind == "levels":
        counts = np.bincount(direction.values)
        df = int(np.count_nonzero(counts)) - 1
        explained = float(np.sum(np.bincount(direction.values, sizes) ** 2 / np.maximum(counts, 1)))
    else:
        df, explained = 1, float(direction.values @ sizes) ** 2 / len(sizes)
    return float(special.chdtrc(df, df_residual * explained / max(float(sizes @ sizes), 1e-9)))


def _spread(sizes: Array, columns: Array) -> Array:
    """The fitted mean of the absolute residuals, log-linear in the columns."""
    q = factorise(np.column_stack([np.ones(len(sizes)), columns]), intercept=True).q
    log_spread = np.full(len(sizes), np.log(sizes.mean()))
    for _ in range(12):
        step = q @ (q.T @ (sizes * np.exp(-log_spread) - 1))
        size = np.abs(step).max()
        log_spread += step / max(size, 1)
        if size < 0.01:
            break
    return np.asarray(np.exp(np.maximum(log_spread, log_spread.max() - 6)))


def assess(trial: Trial, case: Case) -> Evidence:
    residuals, known = _sizes(trial)
    if len(residuals) < _FEWEST_ROWS or trial.fit.df_residual < 4:
        return Evidence("skip")
    # Glejser's test, with Im's correction for skewed errors. Squares would let one outlier decide.
    sizes = np.abs(residuals) - np.sign(residuals).mean() * residuals
    sizes -= sizes.mean()
    best, least, uncorrected = None, (np.inf, 0.0), {}
    for direction in _directions(trial, known):
        uncorrected[direction.key] = p = _p_value(direction, sizes, trial.fit.df_residual)
        strength = (
            -abs(direction.values @ sizes) if direction.kind != "levels" else -np.inf
        )  # Where p underflows.
        if (p / direction.share, strength) < least:
            best, least = direction, (p / direction.share, strength)
    if best is None:
        return Evidence("skip")
    p, effect = min(least[0], 1.0), 1.0
    if p < 0.5:
        spread = _spread(np.abs(residuals), best.columns())
        low, high = (
            (spread.min(), spread.max())
            if len(np.unique(spread[:1000].round(9))) < 12
            else np.quantile(spread, [0.1, 0.9])
        )
        effect = float(high / low)
    return Evidence(
        grade(p, effect, thresholds.SPREAD_RATIO, case.alpha), p, effect, best.key, uncorrected, best
    )


def remedies(trial: Trial, evidence: Evidence, case: Case) -> Iterator[Remedy]:
    design, n = trial.design, trial.fit.n
    _, known = _sizes(trial)
    chosen = sorted(evidence.uncorrected, key=evidence.uncorrected.__getitem__)[:_MOST_DIRECTIONS]
    keys = {
        evidence.key,
        f"trend {evidence.detail.name}",
        *(key for key in chosen if evidence.uncorrected[key] < 0.005),
    }
    columns = np.hstack(
        [direction.columns() for direction in _directions(trial, known) if direction.key in keys]
    )
    weighted, spread = trial, np.ones(n)
    for _ in range(2):  # The first fit's residuals are blurred by the noisiest rows.
        spread[known] = _spread(np.abs(np.nan_to_num(weighted.studentized[known])) * spread[known], columns)
        weighted = Trial.fitting(
            replace(design, weights=(1 if design.weights is None else design.weights) / spread**2)
        )
        if weighted.fit.perfect:
            return
    yield Remedy(
        (NAME,),
        weighted,
        columns.shape[1],
        "that is allowed for",
    )
    name = evidence.detail.name
    source = design.predictors.get(name)
    if (
        design.weights is None
        and source is not None
        and source.vector is not None
        and source.vector.min() > 0
    ):
        tried = {
            text: Trial.fitting(replace(design, weights=source.vector**-power))
            for text, power in ((f"1/{name}", 1), (f"1/{name}^2", 2))
        }
        text = min(tried, key=lambda text: tried[text].deviance())
        step, advice = f"the rows are weighted by {text}", f"Weight the rows by {text}."
        yield Remedy((NAME,), tried[text], 1, step, advice, options={"weights": text})


def in_noisiest_level(trial: Trial, evidence: Evidence, positions: Array) -> bool:
    """Whether these rows all belong to the level whose residuals are widest."""
    direction: Direction | None = evidence.detail
    if direction is None or direction.kind != "levels" or len(direction.values) < trial.fit.n:
        return False
    return bool((direction.values[positions] == _widths(direction, trial).argmax()).all())


def _widths(direction: Direction, trial: Trial) -> Array:
    counts = np.maximum(np.bincount(direction.values), 1)
    return np.asarray(np.bincount(direction.values, np.abs(_sizes(trial)[0])) / counts)


def describe(trial: Trial, evidence: Evidence, case: Case) -> Check:
    direction: Direction | None = evidence.detail
    if direction is None:
        return Check(
            NAME,
            "skip",
            "Too few rows to compare the spread." if trial.design.terms else "The model has no predictor.",
        )
    if not evidence.raised:
        if evidence.p < case.alpha * thresholds.WARN_SHARE:
            return Check(
                NAME,
                "pass",
                f"The spread changes detectably with {direction.name}, "
                f"but only by a factor of {fixed(evidence.effect)}.",
            )
        return Check(NAME, "pass", "The spread of the residuals is about even.")
    residuals, _ = _sizes(trial)
    if direction.kind == "levels":
        means = _widths(direction, trial)
        wide, narrow = (
            direction.level_names[i] for i in (means.argmax(), np.where(means > 0, means, np.inf).argmin())
        )
        gist = f"the spread differs between the levels of {direction.name}"
        where = f"for {wide} as for {narrow}"
    else:
        rising = direction.values @ np.abs(residuals) > 0
        verb = "changes" if direction.kind == "bow" else "grows" if rising else "shrinks"
        gist = f"the spread {verb} with {direction.name}"
        ends = (
            ("at the ends", "in the middle")
            if direction.kind == "bow"
            else ("at the high end", "at the low end")
        )
        where = " as ".join(ends if rising else ends[::-1])
    summary = (
        f"T{gist[1:]}: residuals are {fixed(evidence.effect, 1)} times as wide {where} (corrected "
        f"{p_clause(evidence.p)})."
    )
    terms = () if direction.name in (FITTED, WEIGHTS) else (direction.name,)
    check = Check(NAME, evidence.status, summary, terms=terms, gist=gist)
    if not _is_robust(case):
        return _advise_robust_errors(check, trial, case)
    if case.predicting:
        note = " The robust standard errors allow for it, but the prediction intervals assume one spread."
        return replace(
            check,
            status="warn",
            summary=summary + note,
            advice="Give weights, or do not rely on those intervals.",
        )
    return replace(check, status="pass", summary=f"{summary} The standard errors in use allow for it.")


def _is_robust(case: Case) -> bool:
    return case.cov.kind not in ("classical", "fixed scale", "fixed_scale")


def _advise_robust_errors(check: Check, trial: Trial, case: Case) -> Check:
    usual, robust = (covariance(trial.fit, ErrorSpec(kind)).std_errors for kind in ("classical", "HC3"))
    change = float(np.nan_to_num(np.abs(robust / usual - 1))[trial.design.columns_of_interest].max(initial=0))
    if change < 0.1:
        return replace(
            check,
            advice=(
                f"HC3 standard errors differ by at most {percent(change)}, "
                "so this does not upset the tests of the coefficients. It does upset prediction intervals."
            ),
        )
    advice = (
        "Use HC3 standard errors, which allow for it; they differ from the classical ones by up to "
        f"{percent(change)}."
    )
    return replace(check, advice=advice, command=case.invocation.command(cov_type="HC3"))
