"""Weights, and the standard errors that answer what no change of the formula does."""

from collections.abc import Iterator

from regreport.verdict.checks import constant_variance, dispersion, independence
from regreport.verdict.moves.families import wider_family
from regreport.verdict.moves.move import ERRORS, Move
from regreport.verdict.moves.position import Position
from regreport.verdict.status import is_raised
from regreport.verdict.survey.groups import advised_clusters
from regreport.verdict.survey.serial import unit_to_cluster
from regreport.words import listing


def weights(position: Position) -> Iterator[Move]:
    design = position.design
    if position.steps or design.weights is not None or position.response.kind != "continuous":
        return
    if "weights" not in design.family.moves or not position.raises("constant_variance"):
        return
    spread = position.evidence[constant_variance.CHECK]
    along = None if spread is None else design.predictors.get(spread.direction.name)
    if along is not None and along.is_vector and along.numbers().min() > 0:
        for rule in (f"1/{along.name}", f"1/{along.name}^2"):
            text = f"Give the noisier rows less weight: {rule}."
            yield Move("weights", position.candidate.setting(weights=rule), text, (along.name,))


def right_errors(position: Position) -> Move | None:
    """They leave the estimates alone, so no score can choose them: the evidence does."""
    model, time = position.model, position.design.time
    if position.raises("independence"):
        dependence = position.evidence[independence.CHECK]
        if (grouping := dependence.grouping) is not None and not grouping.is_best_a_term:
            clusters = advised_clusters(model, grouping)
            return None if clusters is None else _clustered(position, list(clusters))
        kinds = ("neighbours", "cycle") if position.taken("season") else ("neighbours",)
        if dependence.serial.kind in kinds and time is not None and not model.cov.allows_dependence:
            if unit := unit_to_cluster(model):
                return _clustered(position, [unit])
            text = "Use HAC standard errors, which allow for correlation in time."
            candidate = position.candidate.setting(cov_type="HAC", cluster=None)
            return Move("hac", candidate, text, undoes=position.taken(*ERRORS))
    if not model.has_classical_errors:
        return None
    spread = position.evidence[dispersion.CHECK] if position.raises("dispersion") else None
    is_too_wide = spread is not None and is_raised(dispersion.grade_errors(spread, model))
    if is_too_wide and (move := wider_family(position)):
        return move
    is_binary = position.response.kind == "binary" and position.raises("response")
    if is_too_wide or is_binary or position.raises("constant_variance"):
        text = "Use robust (HC3) standard errors, which allow for unequal spread."
        return Move("hc3", position.candidate.setting(cov_type="HC3"), text)
    return None


def _clustered(position: Position, names: list[str]) -> Move:
    candidate = position.candidate.setting(cov_type=None, cluster=names if len(names) > 1 else names[0])
    text = f"Cluster the standard errors by {listing(names)}."
    return Move("cluster", candidate, text, tuple(names), position.taken(*ERRORS))
