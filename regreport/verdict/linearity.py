"""Does the model lack a curve or an interaction?"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from regreport.arrays import Array
from regreport.fitting.design import Design
from regreport.formula.terms import formula_text
from regreport.measures.assumptions.linearity import new_directions
from regreport.verdict import thresholds
from regreport.verdict.check import Case, Check, grade
from regreport.verdict.shapes import Shape, candidate_shapes, extended
from regreport.verdict.trial import Evidence, Remedy, Trial
from regreport.words import listing, p_clause, percent

NAME = "linearity"
_MOST_ADDITIONS, _FEWEST_BLOCKS = 3, 10


@dataclass(frozen=True)
class _Tested:
    shape: Shape
    p: float
    share: float  # Of the residual variation.
    merit: float


def _test(trial: Trial, shape: Shape) -> _Tested | None:
    fit = trial.fit
    added = new_directions(fit, trial.whiten(shape.columns(trial.design)))
    df, df_error = added.shape[1], fit.df_residual - added.shape[1]
    if not df or df_error < 2:
        return None
    share = min(float(np.sum((added.T @ fit.errors) ** 2) / fit.sse), 1 - 1e-12)
    p = float(special.fdtrc(df, df_error, share / df / ((1 - share) / df_error)))
    if fit.design.clusters and p < 0.05:
        p = max(p, *(_clustered_p(added, fit.errors, c.codes) for c in fit.design.clusters.values()))
    elif p < 0.05 and (blocks := _blocks(trial.design)) is not None:
        p = max(p, _between_blocks_p(added, fit.errors, blocks))
    merit = -fit.n * np.log1p(-share) - df * np.log(fit.n) + 2 * np.log(shape.share)
    return _Tested(shape, p, 1 - (1 - share) * fit.df_residual / df_error, merit)


def _clustered_p(added: Array, errors: Array, clusters: Array) -> float:
    """Rows of one cluster share their errors, and so are less evidence than their number suggests."""
    effects = added.T @ errors
    left = errors - added @ effects
    scores = np.array([np.bincount(clusters, column * left) for column in added.T])
    # A square loads on few clusters, whose residuals it then shrinks: so the jackknife, on few df.
    shares = np.array([np.bincount(clusters, column * column) for column in added.T])
    variance = float(np.sum((scores / np.maximum(1 - shares, 1e-3)) ** 2))
    df = min(len(effects) / np.sum(shares**2) * 1.5, len(np.unique(clusters)) - 2)
    return float(special.fdtrc(len(effects), max(df, 1), effects @ effects / max(variance, 1e-300)))


def _blocks(design: Design) -> Array | None:
    """Groups that nobody declared: many runs of rows that share a predictor's value, in no order of it."""
    for variable in design.predictors.values():
        if (x := variable.vector) is None or np.mean(np.diff(x[:1000]) == 0) < 0.5:
            continue
        steps = np.diff(x)
        rises, runs = np.count_nonzero(steps > 0), np.count_nonzero(steps) + 1
        if _FEWEST_BLOCKS <= runs <= 1.5 * len(np.unique(x)) and 0.2 < rises / (runs - 1) < 0.8:
            return np.cumsum(np.r_[False, steps != 0])
    return None


def _between_blocks_p(added: Array, errors: Array, blocks: Array) -> float:
    """Where blocks still differ after the shape, they are its evidence, and not their rows. Else 0."""
    sizes, effects = np.bincount(blocks), added.T @ errors

    def between(values: Array) -> float:
        return float(np.sum(np.bincount(blocks, values) ** 2 / sizes))

    left = errors - added @ effects
    df, df_within, remaining = len(sizes) - len(effects) - 2, len(errors) - len(sizes), between(left)
    within = max(left @ left - remaining, 1e-300) / max(df_within, 1)
    if df < 2 or between(added @ effects) < 0.8 * effects @ effects:
        return 0.0
    if not special.fdtrc(df, df_within, remaining / df / within) < 0.001:
        return 0.0
    return float(special.fdtrc(len(effects), df, effects @ effects / len(effects) / (remaining / df)))


def _preference(result: _Tested) -> float:
    """A bend in the fitted values names no term, so it wins only by a wide margin."""
    return result.merit / 2 if result.shape.kind == "fitted" and result.merit > 0 else result.merit


def assess(trial: Trial, case: Case) -> Evidence:
    if not trial.design.terms or trial.fit.df_residual < 3:
        return Evidence("skip")
    tested = [result for shape in candidate_shapes(trial) if (result := _test(trial, shape))]
    if not tested:
        return Evidence("pass")
    p = min(min(result.p / result.shape.share for result in tested), 1.0)
    level = max(p, case.alpha * thresholds.WARN_SHARE)
    best = max(
        (result for result in tested if result.p / result.shape.share <= level or p == 1), key=_preference
    )
    status = grade(p, best.share, thresholds.CURVE_SHARE, case.alpha)
    return Evidence(status, p, best.share, best.shape.key, {r.shape.key: r.p for r in tested}, best.shape)


def remedies(trial: Trial, evidence: Evidence, case: Case) -> Iterator[Remedy]:
    original = trial.design
    shapes: list[Shape] = []
    for _ in range(_MOST_ADDITIONS):
        if (longer := extended(shapes, evidence.detail, original)) is None:
            break
        tried = Trial.fitting(_with_shapes(original, longer))
        if shapes and len(tried.fit.aliases) > len(trial.fit.aliases) and longer[-1].kind != "curve":
            break
        shapes, trial = longer, tried
        evidence = Evidence("pass") if trial.fit.perfect else assess(trial, case)
        if not evidence.raised or evidence.p >= case.alpha * thresholds.FAIL_SHARE:
            break
    cost = trial.fit.p - len(original.columns)
    if any(shape.kind == "fitted" for shape in shapes):
        yield Remedy((NAME,), trial, cost, "the model may bend")
        return

    additions = [term for shape in shapes for term in shape.additions]
    names = listing("an intercept" if term == "1" else term for term in additions)
    formula = _formula_with(original, additions)
    verb = "is" if len(additions) == 1 else "are"
    variables = {**original.predictors, **original.variables}
    yield Remedy(
        (NAME,),
        trial,
        cost,
        f"{names} {verb} added",
        f"Add {names}.",
        formula,
        reapply=partial(_with_shapes, shapes=shapes),
        reshapes=frozenset(s for shape in shapes for name in shape.about for s in variables[name].sources),
    )


def _with_shapes(design: Design, shapes: list[Shape]) -> Design:
    for shape in shapes:
        design = shape.added_to(design)
    return design


def _formula_with(design: Design, additions: list[str]) -> str:
    terms = [term.name for term in design.terms]
    constant = design.intercept or "1" in additions
    constant = constant or any(
        name in design.variables and design.variables[name].is_factor for name in terms
    )
    for term in additions:
        inner = term.removeprefix("ns(").rpartition(", df=")[0]
        if term.startswith("ns(") and inner in terms and constant:
            terms[terms.index(inner)] = term  # The spline holds the straight line too.
        elif term != "1":
            terms.append(term)
    return formula_text(design.response, terms, design.intercept or "1" in additions)


def describe(trial: Trial, evidence: Evidence, case: Case) -> Check:
    shape: Shape | None = evidence.detail
    if evidence.status == "skip":
        return Check(
            NAME,
            "skip",
            "Too few rows to look for a curve." if trial.design.terms else "The model has no predictor.",
        )
    if shape is None or not evidence.raised:
        if shape is not None and evidence.p < case.alpha * thresholds.WARN_SHARE:
            return Check(
                NAME,
                "pass",
                f"{shape.key} is detectable, but explains only {percent(evidence.effect)} of the "
                "residual variation.",
            )
        return Check(NAME, "pass", "No curve or missing interaction stands out.")
    response = trial.design.response
    gist = {
        "curve": f"{response} does not follow the fitted form in {listing(shape.about)}",
        "interaction": f"the effect of {' depends on '.join(shape.about)}",
        "fitted": f"{response} bends against the fitted values",
        "intercept": "the fit should not be forced through zero",
    }[shape.kind]
    if shape.kind == "curve" and shape.additions[0].endswith("^2)"):
        gist = f"{response} is curved in {shape.about[0]}"
    added = {"fitted": "their square", "intercept": "an intercept"}.get(shape.kind, shape.key)
    opening = gist if gist.startswith(response) else gist.capitalize()[0] + gist[1:]
    summary = (
        f"{opening}: {added} would explain {percent(evidence.effect)} of the residual variation (corrected "
        f"{p_clause(evidence.p)})."
    )
    advice, command = "No simple change that was tried removes it. Look at the residual plots.", None
    if shape.additions:
        advice = f"Add {added}, and look at the component-plus-residual plots for what is left."
        formula = _formula_with(trial.design, list(shape.additions))
        command = case.invocation.with_terms(formula)
    return Check(NAME, evidence.status, summary, (), shape.about, advice, command, gist=gist)
