"""Weights, and the standard errors that answer what no change of the formula does."""

from collections.abc import Iterator

from regreport.verdict.change import ERRORS_OFF
from regreport.verdict.checks import dispersion, independence
from regreport.verdict.evidence.groups import advised_clusters
from regreport.verdict.evidence.order import order_of
from regreport.verdict.evidence.response import response_of
from regreport.verdict.evidence.serial import unit_to_cluster
from regreport.verdict.evidence.spread import spread_of
from regreport.verdict.remedies.remedy import Position, Remedy
from regreport.verdict.remedies.time import if_it_is_time, in_time
from regreport.words import fixed, listing

OF_THE_SPREAD = ("constant_variance", "dispersion")  # Any errors but the classical ones answer these.


def weights(position: Position) -> Iterator[Remedy]:
    design = position.design
    if position.steps or design.weights is not None or response_of(position.model).kind != "continuous":
        return
    if not design.family.can_reweight or not position.raises("constant_variance"):
        return
    spread = spread_of(position.model)
    along = None if spread is None else design.predictors.get(spread.direction.name)
    if along is not None and along.is_vector and along.numbers().min() > 0:
        for rule in (f"1/{along.name}", f"1/{along.name}^2"):
            candidate = position.candidate.setting(weights=rule)
            text = f"Give the noisier rows less weight: {rule}."
            yield Remedy("weights", ("constant_variance",), candidate, f"weights {rule}", text)


def right_errors(position: Position) -> Remedy | None:
    """Chooses standard errors by the evidence, since they change no estimate that a score could judge."""
    if position.raises("independence") and (remedy := _for_dependence(position)):
        return remedy
    model = position.model
    if not model.has_classical_errors:
        return None
    candidate = position.candidate.setting(cov_type="HC3")
    if model.weights_ratio >= ERRORS_OFF.warn:
        text = "If the weights are a survey's, use standard errors that allow for that (HC3)."
        return Remedy("hc3", ("data",), candidate, "errors for survey weights (HC3)", text)
    is_binary = response_of(model).kind == "binary" and position.raises("response")
    if is_binary or dispersion.upsets_errors(model) or "constant_variance" in position.assessment.raised:
        text = "Use standard errors that allow for unequal spread (HC3)."
        checks = (*OF_THE_SPREAD, "response") if is_binary else OF_THE_SPREAD
        return Remedy("hc3", checks, candidate, "errors for unequal spread (HC3)", text)
    return None


def _for_dependence(position: Position) -> Remedy | None:
    model = position.model
    dependence = independence.examine(model)
    if (grouping := dependence.grouping) is not None:
        clusters = None if grouping.is_best_a_term else advised_clusters(model, grouping)
        return None if clusters is None else _clustered(position, list(clusters))
    kinds = ("neighbours", "cycle") if position.has_taken("season") else ("neighbours",)
    if dependence.serial.kind not in kinds or order_of(model).time is None or model.cov.allows_dependence:
        return None
    if unit := unit_to_cluster(model):
        return _clustered(position, [unit])
    candidate = in_time(position).setting(cov_type="HAC", cluster=None)
    text = if_it_is_time(position, "Use standard errors that allow for correlation in time (HAC).")
    if (shortfall := dependence.serial.shortfall) >= ERRORS_OFF.warn:
        text += f" They may still be {fixed(shortfall, 1)} times too small."
    return Remedy("hac", ("independence",), candidate, "errors for a series (HAC)", text)


def _clustered(position: Position, names: list[str]) -> Remedy:
    candidate = position.candidate.setting(cov_type=None, cluster=names if len(names) > 1 else names[0])
    name, text = f"errors clustered by {listing(names)}", f"Cluster the standard errors by {listing(names)}."
    return Remedy("cluster", ("independence",), candidate, name, text)
