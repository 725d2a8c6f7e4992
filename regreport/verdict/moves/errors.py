"""Weights, and the standard errors that answer what no change of the formula does."""

from collections.abc import Iterator

from regreport.fitting.absorb import is_nested
from regreport.options import listed
from regreport.verdict import thresholds
from regreport.verdict.grades import dependence
from regreport.verdict.moves.move import Candidate, Move, Position
from regreport.verdict.survey.groups import Grouping
from regreport.verdict.tests.variance import is_classical


def weights(position: Position) -> Iterator[Move]:
    design, spread = position.design, position.evidence.spread
    if (
        spread is None
        or not position.raises("constant_variance")
        or design.weights is not None
        or position.response.kind != "continuous"
    ):
        return
    name = spread.direction.name
    if (
        not position.steps
        and name in design.predictors
        and (x := design.predictors[name].vector) is not None
        and x.min() > 0
    ):
        for rule in (f"1/{name}", f"1/{name}^2"):
            yield Move(
                "weights", position.candidate.setting(weights=rule), (name,), (rule,), ("constant_variance",)
            )


def right_errors(position: Position) -> Move | None:
    """They leave the estimates alone, so no score can choose them: the evidence does."""
    model, candidate, sign = position.evidence.model, position.candidate, dependence(position.evidence)[0]
    both, time = ("independence", "constant_variance"), model.design.time
    if position.raises("independence"):
        if isinstance(sign, Grouping):
            return _clustered(position, sign)
        if sign.kind == "neighbours" and time is not None and not model.cov.allows_dependence:
            if (
                time.units is not None
                and time.unit_name
                and len(time.units.names) >= thresholds.FEWEST_EVEN_GROUPS
            ):
                return Move(
                    "cluster",
                    _errors(position, cluster=time.unit_name),
                    (time.unit_name,),
                    (),
                    both,
                    _earlier(position),
                )
            return Move("hac", _errors(position, cov_type="HAC"), (), (), both, _earlier(position))
    is_binary = position.response.kind == "binary" and position.raises("response")
    if is_classical(model) and (position.raises("constant_variance") or is_binary):
        return Move("hc3", candidate.setting(cov_type="HC3"), (), (), ("constant_variance", "response"))
    return None


def _clustered(position: Position, grouping: Grouping) -> Move | None:
    model = position.evidence.model
    declared = listed(model.problem.options.cluster)
    beside = [
        name
        for name, levels in zip(declared, model.design.clusters.values(), strict=False)
        if not is_nested(levels, grouping.levels)
    ]
    if len(beside) > 1 or (beside and len(grouping.levels.names) < thresholds.MANY_GROUPS):
        return None  # Two-way errors are no better than the clusters that are fewer.
    names = (*beside, grouping.name)
    candidate = _errors(position, cluster=list(names) if beside else grouping.name)
    return Move("cluster", candidate, names, (), ("independence", "constant_variance"), _earlier(position))


def _errors(position: Position, **chosen: object) -> Candidate:
    """--cov-type and --cluster exclude each other."""
    return position.candidate.setting(**{"cov_type": None, "cluster": None, **chosen})


def _earlier(position: Position) -> Move | None:
    return next(iter(position.taken("hc3", "hac", "cluster")), None)
