"""The other fits that a careful analyst would believe, each answering the model's own questions."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from regreport.arrays import Array, largest
from regreport.fitting.averages import Averages
from regreport.fitting.covariance import Covariance
from regreport.measures.contrasts import Contrasts
from regreport.measures.joint_tests import p_of_columns
from regreport.measures.rescaled import power_scale
from regreport.measures.sensitivity import robust_covariance
from regreport.verdict.assessment import Assessment
from regreport.verdict.between.causes import Causes
from regreport.verdict.change import ERRORS_OFF, Estimates
from regreport.verdict.checks import ROW_CHECKS, independence, influence, outliers, response
from regreport.verdict.model import Model, estimates_of
from regreport.verdict.moments import skewness
from regreport.verdict.plan import Plan
from regreport.verdict.survey.groups import advised_clusters, differs_within, with_a_shared_error
from regreport.verdict.survey.leverage import can_judge_rows, is_balanced
from regreport.verdict.survey.serial import Serial, errors_for_time, unit_to_cluster
from regreport.verdict.survey.unusual import Removal
from regreport.verdict.wording.phrases import plain
from regreport.words import listing

_SYMMETRIC = 0.5  # The skewness up to which the typical row and the mean tell the same.
# A product that makes an estimate this many times as uncertain takes it far outside the rows of some group.
_EXTRAPOLATES = 3.0
_MOST_REFITS = 5
_MANY_PLOTS = 100  # Among so many, clustered errors are good enough.
# The fits that change only the errors.
OF_ERRORS = ("hc3", "hac", "clustered", "shared", "jackknife", "survey")


@dataclass(frozen=True)
class OtherFit:
    key: str
    setting: str  # Completes "It is 0.5 ...".
    estimates: Estimates
    cov: Covariance | None = None  # Where it has the model's own columns.
    only_shifts: Array | bool = False  # The estimates that it is too poor a witness to overturn.


def other_fits(assessment: Assessment, plan: Plan | None, causes: Causes) -> list[OtherFit]:
    model = assessment.model
    fits = []
    if model.copies is not None and (once := model.without(model.copies.positions)) is not None:
        fits.append(
            OtherFit("without_copies", "with each copy counted once", model.estimates_by(once), once.cov)
        )
    if model.weights_ratio >= ERRORS_OFF.warn:
        fits.append(OtherFit("survey", "for survey weights", model.estimates_in(model.with_errors("HC3"))))
    if model.why_no_tests:
        return fits
    other_errors, suited = list(_with_other_errors(assessment)), _in_the_suited_family(assessment)
    if plan is None or not plan.reshapes:
        fits += [*_without_rows(assessment, causes), *_with_the_groups(assessment), *other_errors]
        return [*fits, *_robust(assessment), *suited]
    # The plan's model speaks for its own steps, and other fits of the form that it rejects prove little.
    planned = OtherFit("plan", _setting_of(plan), in_the_plan(model, plan), None, _bent(model, plan))
    is_answered = np.isfinite(planned.estimates.values)
    return [
        *fits,
        *_without_rows(assessment, causes),
        *(() if plan.has("groups") else _with_the_groups(assessment)),
        *(replace(fit, only_shifts=is_answered) for fit in other_errors),
        *(() if plan.has("family") else suited),
        planned,
    ]


def _setting_of(plan: Plan) -> str:
    first, *others = (step.move for step in plan.steps)
    if first.kind == "groups" and not others:
        return f"with {plain(first.about[0])} in the model"
    return "in the plan's model"


def _in_the_suited_family(assessment: Assessment) -> Iterator[OtherFit]:
    suited = assessment.evidence[response.CHECK]
    if suited is not None and suited.estimates is not None:
        yield OtherFit("suited", f"in {suited.title}", suited.estimates)


def _bent(model: Model, plan: Plan) -> Array:
    """The clear effects that the plan turns into a clear curve, which is there whatever its mean slope."""
    after, design = plan.outcome.model, plan.outcome.model.design

    def is_clear(source: str) -> bool:
        columns = zip(design.columns, design.column_sources, strict=True)
        return (
            p_of_columns(after.cov, [column.name for column, its in columns if source in its]) < model.alpha
        )

    names = (step.move.about[0] for step in plan.steps if step.move.kind in ("square", "spline"))
    curved = set(filter(is_clear, design.sources_behind(names)))
    is_curved = [not question.sources.isdisjoint(curved) for question in model.contrasts.questions]
    return np.asarray(is_curved & model.estimates.are_clear(model.alpha))


def _of_removal(key: str, setting: str, rows: Removal) -> Iterator[OtherFit]:
    if rows.rest is not None:
        yield OtherFit(key, setting, rows.estimates, rows.rest.cov)


def _without_rows(assessment: Assessment, causes: Causes) -> Iterator[OtherFit]:
    named = assessment.named
    unmended = set(ROW_CHECKS) - causes.steps.keys()
    if any(causes.follows.get(name, name) in unmended for name in assessment.raised):
        rows = np.unique(named.model.design.rows[named.positions])
        which = (
            named.model.design.mention(named.positions[0])
            if len(rows) == 1
            else f"the {len(rows):,} named rows"
        )
        yield from _of_removal("without_rows", f"without {which}", named)
    if (cluster := assessment.evidence[influence.CHECK].cluster) is not None:
        yield from _of_removal("without_cluster", f"without {cluster.name} {cluster.level}", cluster.removal)


def _with_the_groups(assessment: Assessment) -> Iterator[OtherFit]:
    """A category may be an outcome, and what holding that fixed does to an effect proves nothing."""
    grouping = assessment.evidence[independence.CHECK].grouping
    if grouping is None or grouping.as_term is None:
        return
    counts = grouping.is_best_a_term | differs_within(assessment.model, grouping)
    if counts.any():
        estimates = grouping.as_term.estimates.without(~counts)
        yield OtherFit(
            "groups", f"with {grouping.name} in the model", estimates, None, grouping.kind == "category"
        )


def _with_other_errors(assessment: Assessment) -> Iterator[OtherFit]:
    model = assessment.model
    dependence = assessment.evidence[independence.CHECK]
    grouping = dependence.grouping
    is_uneven = bool({"constant_variance", "dispersion"} & {*assessment.raised})
    is_for_errors = grouping is not None and not grouping.is_best_a_term
    if grouping is not None and is_for_errors and (clusters := advised_clusters(model, grouping)) is not None:
        cov = model.with_errors("cluster", clusters)
        yield OtherFit(
            "clustered", f"with errors clustered by {listing(clusters)}", model.estimates_in(cov), cov
        )
        if grouping.kind == "design" and grouping.size < _MANY_PLOTS and model.contrasts.values is None:
            setting = f"with one error for each {grouping.name}"
            yield OtherFit("shared", setting, with_a_shared_error(model, grouping.levels))
    elif (
        "independence" in assessment.raised
        and grouping is None
        and model.order.time
        and not model.cov.allows_dependence
    ):
        yield _with_errors_for_time(model, dependence.serial)
    elif is_uneven and model.has_classical_errors:
        yield OtherFit("hc3", "with robust errors", model.estimates_in(model.with_errors("HC3")))
    for declared in model.clusters[:1]:
        errors = np.full(len(model.directions), np.nan)
        errors[model.watched] = model.jackknife_errors(declared)
        yield OtherFit("jackknife", "with jackknife errors", replace(model.estimates, errors=errors))


def _with_errors_for_time(model: Model, serial: Serial) -> OtherFit:
    cov = errors_for_time(model)
    estimates = model.estimates_in(cov)
    if unit := unit_to_cluster(model):
        return OtherFit("clustered", f"with errors clustered by {unit}", estimates, cov)
    # HAC errors run small in a short series, so narrower ones prove nothing where neighbours are alike.
    are_doubtful = (estimates.errors < model.estimates.errors) & (serial.correlation > 0)
    return OtherFit("hac", "with HAC errors", estimates.without(are_doubtful), cov)


def _robust(assessment: Assessment) -> Iterator[OtherFit]:
    """It answers the same question only where the line is right and the errors lie evenly around it.

    It has something to add only where some rows lie far out.
    """
    model, far = assessment.model, assessment.evidence[outliers.CHECK]
    if model.robust is None or model.design.fixed_effects or model.response.kind != "continuous":
        return
    has_far_rows = far.is_tail if far.excused else len(far.rows.positions) > 0
    other_faults = {"linearity", "constant_variance", "independence"} & {*assessment.raised}
    if not has_far_rows or other_faults - assessment.bulk.of_rows:
        return
    if abs(skewness(np.delete(far.rows.residuals, far.rows.positions))) <= _SYMMETRIC:
        cov = robust_covariance(model.cov, model.robust)
        estimates = model.estimates_in(cov).without(np.isnan(far.rows.estimates.values))
        yield OtherFit("robust", "in the robust fit", estimates, cov)


def in_the_plan(model: Model, plan: Plan) -> Estimates:
    """The model's questions as the plan's model answers them, in the units of the user's response."""
    after, candidate, questions = plan.outcome.model, plan.candidate, model.contrasts.questions
    respondent = after.respondent
    if respondent is None or not questions[0].steps:
        return model.estimates.without(np.ones(len(questions), dtype=bool))
    if plan.has("differences"):
        undone = [name for name in candidate.renamed.values() if name.startswith("diff(")]
        respondent = replace(respondent, averages=Averages(after.problem, undone))
    linear = respondent.answer(questions)
    estimates = estimates_of(linear, after.cov).times(candidate.unit)
    if candidate.power != 1:
        y = model.fit.observed[model.design.rows.searchsorted(after.design.rows)]
        values, gradients = respondent.answer_on(
            power_scale(y, candidate.power), questions, after.fit.estimates
        )
        rescaled = replace(estimates_of(gradients, after.cov), values=values)
        # Whether it is clear is for the plan's own test to say, as its report will.
        same_way = np.where(estimates.values * values > 0, estimates.t / rescaled.t, 1)
        estimates = replace(rescaled, t_factors=same_way)
    is_other = ~linear.is_estimable
    if plan.has("product"):
        now, before = candidate.unit * _uncertainty(linear, after), _uncertainty(model.contrasts, model)
        if plan.has("family"):  # The residuals of two families have no unit in common.
            now, before = now * after.fit.spread, before * model.fit.spread
        is_other |= now > _EXTRAPOLATES * before
    if plan.has("differences"):  # What is not differenced now explains the response's change, not its level.
        is_other |= [
            not all(s.input.variables <= candidate.renamed.keys() for s in q.steps) for q in questions
        ]
    return estimates.without(is_other)


def _uncertainty(contrasts: Contrasts, model: Model) -> Array:
    """The standard errors, in units of the residuals."""
    return np.asarray(np.linalg.norm(contrasts.weights @ model.fit.r_inverse, axis=1))


@dataclass(frozen=True)
class SingleRows:
    """Each estimate's range as one row at a time is left out, and the fits where one may be lost."""

    low: Array
    high: Array
    fits: list[OtherFit]


def without_single_rows(assessment: Assessment) -> SingleRows:
    model, fit, own = assessment.model, assessment.model.fit, assessment.model.estimates
    low, high = own.values.copy(), own.values.copy()
    if model.why_no_tests or not can_judge_rows(fit):
        return SingleRows(low, high, [])
    misses = np.nan_to_num(fit.weighted_residuals / fit.slack)
    noise_left = (
        np.maximum(1 - misses * fit.weighted_residuals / fit.sse, 0) * fit.df_residual / (fit.df_residual - 1)
    )
    if fit.design.family.fixes_scale:
        noise_left = np.ones(fit.n)
    critical = own.critical(model.alpha)
    margins, worst = np.full(len(low), np.nan), np.zeros(len(low), dtype=int)
    for k, direction in enumerate(model.directions):
        pulls = fit.q @ direction
        without = own.values[k] - pulls * misses
        low[k], high[k] = without.min(), without.max()
        if critical[k] <= abs(own.t[k]) and model.contrasts.questions[k].where is None:
            widening = np.sqrt(
                noise_left * (1 + np.nan_to_num(pulls**2 / fit.slack) / (direction @ direction))
            )
            margin = np.sign(own.values[k]) * without / own.errors[k] - critical[k] * widening
            worst[k], margins[k] = margin.argmin(), margin.min()
    if is_balanced(fit):  # Every row then has the same say, and only an outlier has more.
        return SingleRows(low, high, [])
    # With other errors than the classical, or through a link, the margin is only near the refit's.
    slack = 0.0 if model.has_classical_errors and model.contrasts.values is None else 0.25
    suspects = worst[largest(np.where(margins < slack, -margins, np.nan), _MOST_REFITS)]
    fits = [
        other
        for i in dict.fromkeys(suspects.tolist())
        for other in _of_removal(
            "one_row", f"without {model.design.mention(i)}", Removal(model, np.array([i]))
        )
    ]
    return SingleRows(low, high, fits)
