"""Tests whether the effects in focus differ from the baseline's by more than a new sample would."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from regreport.analysis import Analysis
from regreport.arrays import Array
from regreport.audit.baseline import Baseline, Stored, estimate_key, is_unchanged
from regreport.audit.result import Shift
from regreport.audit.structure import with_another_meaning
from regreport.exceptions import RegreportError
from regreport.fitting.fitters import fit_design
from regreport.measures.contrasts import Contrasts
from regreport.measures.questions import Question
from regreport.verdict.effects import Answer, Effect
from regreport.verdict.model import Model, estimates_of
from regreport.verdict.phrases import asked

# How often an unchanged process may fail this test. The checks take the rest of the 5%.
LEVEL = 0.025


def against_the_baseline(analysis: Analysis, baseline: Baseline) -> list[Shift]:
    """Compares each effect, and the coefficients of any whose average is not all of it or was not stored."""
    design, shifts = analysis.design, []
    # Before 0.4, averages took no account of weights, trials and offsets.
    is_averaged_alike = baseline.columns is not None or not (np.ptp(design.cases) or design.offset_terms)
    by_coefficient = dict.fromkeys((design.columns[j].name for j in analysis.model.focus), "")
    for effect in (told.effect for told in analysis.effects):
        is_comparable = is_averaged_alike and _has_kept_its_form(effect, baseline)
        own = list(_of_an_effect(effect, analysis.model, baseline)) if is_comparable else []
        shifts += own
        for name in effect.topic.columns & by_coefficient.keys():
            if own and not _has_a_shape(effect):
                del by_coefficient[name]
            else:
                by_coefficient[name] = effect.name
    return _judged([*shifts, *_of_coefficients(by_coefficient, analysis, baseline)])


def _has_kept_its_form(effect: Effect, baseline: Baseline) -> bool:
    """Says whether the baseline has the effect in the same form: a slope along x is none along log(x)."""
    are_factors = effect.topic.inputs and all(each.is_factor for each in effect.topic.inputs)
    is_stored = any(name in baseline.coefficients for name in effect.topic.columns)
    return effect.name in baseline.effects and bool(are_factors or is_stored)


def _has_a_shape(effect: Effect) -> bool:
    """Says whether an effect bends or differs by another variable, so can change and keep its average."""
    is_a_factor = all(each.is_factor for each in effect.topic.inputs)
    return bool(effect.products) or (not is_a_factor and len(effect.topic.columns) > 1)


def _of_an_effect(effect: Effect, model: Model, baseline: Baseline) -> Iterator[Shift]:
    stored = baseline.effects[effect.name]
    for answer in effect.known:
        level, against, where = estimate_key(answer.subject)
        before = stored.get((level, against, where))
        if before is None and (reverse := stored.get((against, level, where))) is not None:
            before = reverse._replace(estimate=-reverse.estimate)
        if before is not None and math.isfinite(before.estimate):
            # An average over rows also varies with the rows that were drawn, in both samples.
            of_the_rows = _variance_of_the_average(answer, model) * (1 + model.fit.n / baseline.n)
            now = Stored(answer.estimate, answer.std_error, answer.p_value)
            yield _shift(effect.name, answer.question, before, now, model, of_the_rows)


def _variance_of_the_average(answer: Answer, model: Model) -> float:
    return 0.0 if model.respondent is None else model.respondent.variance_over_rows(answer.question)


def _of_coefficients(effect_of: dict[str, str], analysis: Analysis, baseline: Baseline) -> Iterator[Shift]:
    incomparable = with_another_meaning(analysis, baseline)
    states = {} if analysis.problem.recipe is None else analysis.problem.recipe.states
    learnt = [call for call, state in states.items() if state]  # poly(), ns() and scale() follow the data.
    for each in analysis.coefficients:
        before = baseline.coefficients.get(each.name)
        if each.name not in effect_of or before is None or each.name in incomparable:
            continue
        if is_unchanged(before, each.estimate) or not any(call in each.name for call in learnt):
            now = Stored(each.estimate, each.std_error, each.p_value)
            yield _shift(effect_of[each.name] or each.name, Question(each.name), before, now, analysis.model)


def _shift(
    effect: str, question: Question, before: Stored, now: Stored, model: Model, more_variance: float = 0.0
) -> Shift:
    error = math.sqrt(before.std_error**2 + now.std_error**2 + more_variance)
    p = 1.0 if is_unchanged(before, now.estimate) else _p_value(now.estimate - before.estimate, error, model)
    is_clear = before.p_value < model.alpha or now.p_value < model.alpha
    return Shift(effect, _subject(question), before.estimate, now.estimate, p, is_clear)


def _subject(question: Question) -> str:
    return asked(question).replace("the slope of", "the effect of", 1)


def _p_value(change: float, error: float, model: Model) -> float:
    return float(2 * special.stdtr(model.cov.df, -abs(change) / error)) if error > 0 else math.nan


def _judged(shifts: list[Shift]) -> list[Shift]:
    """Corrects each p for their number, after Bonferroni."""
    corrected = (replace(each, p_value=min(each.p_value * len(shifts), 1.0)) for each in shifts)
    return [replace(each, moved=each.p_value < LEVEL) for each in corrected]


def new_against_old(analysis: Analysis, baseline: Baseline) -> list[Shift]:
    """Where rows were only added at one end, compares the fit of those with the fit of the others."""
    model = analysis.model
    if (new_rows := _added_rows(model, baseline)) is None:
        return []
    old = _part(model, np.setdiff1d(np.arange(model.fit.n), new_rows))
    new = _part(model, new_rows)
    if old is None or new is None:
        return []
    shaped = {
        name for told in analysis.effects if _has_a_shape(told.effect) for name in told.effect.topic.columns
    }
    columns = [j for j in model.focus if model.design.columns[j].name in shaped]
    asking = [model.contrasts, *([Contrasts.of_coefficients(model.fit, columns)] if columns else [])]
    return _judged([shift for contrasts in asking for shift in _between(old, new, contrasts)])


def _added_rows(model: Model, baseline: Baseline) -> Array | None:
    """Returns the rows added at one end, without which the fit has the baseline's deviance again."""
    n, added = model.fit.n, model.fit.n - baseline.n
    for rows in (np.arange(baseline.n, n), np.arange(added)) if added > 0 else ():
        rest = model.without(rows)
        if rest is not None and math.isclose(rest.fit.deviance, baseline.deviance, rel_tol=1e-6):
            return rows
    return None


def _part(model: Model, positions: Array) -> Model | None:
    """Fits some rows on the columns of the whole model, so that a spline keeps its knots."""
    try:
        design = model.design.take_rows(positions)
        has_clusters = all(np.ptp(levels.codes) for levels in design.clusters.values())
        part = Model(replace(model.problem, design=design), fit_design(design)) if has_clusters else None
    except RegreportError:
        return None
    return None if part is None or len(part.fit.separated) > len(model.fit.separated) else part


def _between(old: Model, new: Model, contrasts: Contrasts) -> Iterator[Shift]:
    """Tests on the link's scale, where other rows leave an effect as it is, and quotes the response's."""
    in_old, in_new = (contrasts.on_link.on(part.fit) for part in (old, new))
    before, now = estimates_of(in_old, old.cov), estimates_of(in_new, new.cov)
    # A few rows can hide their own noise, so they are taken to have at least that of the old ones.
    old_reach, new_reach = (
        np.linalg.norm(each.weights @ part.fit.r_inverse, axis=1)
        for each, part in ((in_old, old), (in_new, new))
    )
    errors = np.hypot(before.errors, np.fmax(now.errors, before.errors * new_reach / old_reach))
    quoted = [before.values, now.values]
    if contrasts.values is not None:
        quoted = [part.answers_to(contrasts).values for part in (old, new)]
    is_clear = before.are_clear(old.alpha) | now.are_clear(old.alpha)
    for k, question in enumerate(contrasts.questions):
        p = _p_value(now.values[k] - before.values[k], errors[k], old)
        if np.isfinite([p, quoted[0][k], quoted[1][k]]).all():
            yield Shift(question.topic, _subject(question), quoted[0][k], quoted[1][k], p, is_clear[k])
