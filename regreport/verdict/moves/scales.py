"""Logarithms of the response and of skewed predictors; and, failing those, a root or a reciprocal."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from regreport.arrays import Array
from regreport.formula.syntax import Name, parse_expression
from regreport.verdict import thresholds
from regreport.verdict.model import skewness
from regreport.verdict.moves.move import Candidate, Move, Position

_ADDRESSES = ("linearity", "constant_variance", "normality")
_SAYS_LOG = re.compile(r"(^|[^a-z])(log|ln)|(log|log2|log10)$", re.IGNORECASE)
_SKEWED, _WIDE_RANGE = 0.5, 2.0
_MOST_TRIED, _MOST_LOGGED = 8, 4
_WORTH_A_LOG = 3.0  # In the score. A very skewed predictor is logged even if that costs as much.


def logs(position: Position) -> Iterator[Move]:
    if position.taken("logs", "root", "square", "spline", "differences") or not _is_called_for(position):
        return
    design, candidate, predictors = position.design, position.candidate, _skewed_predictors(position)
    starts: list[tuple[Candidate, tuple[str, ...]]] = [(candidate, ())]
    if _may_transform(position) and design.y.min() > 0:
        starts.insert(
            0, (replace(candidate, response=f"log({candidate.response})", power=0), (candidate.response,))
        )
    for start, response in starts:
        logged = _worth_logging(position, start, predictors)
        if about := (*response, *logged):
            yield Move(
                "logs", _logging(start, logged), about, tuple(f"log({name})" for name in about), _ADDRESSES
            )


def roots(position: Position) -> Iterator[Move]:
    candidate, y = position.candidate, position.design.y
    if (
        position.steps
        or not (_is_called_for(position) and _may_transform(position))
        or y.min() < 0
        or skewness(y) < thresholds.SKEWED
    ):
        return
    for power, spelling in (
        (0.5, "sqrt({})"),
        (-1.0, "I(-1/{})"),
    ):  # The minus keeps the signs of the effects.
        if power > 0 or y.min() > 0:
            response = spelling.format(candidate.response)
            yield Move(
                "root",
                replace(candidate, response=response, power=power),
                (candidate.response,),
                (response,),
                _ADDRESSES,
            )


def _is_called_for(position: Position) -> bool:
    return position.evidence.model.fit.has_constant and position.raises(*_ADDRESSES, "outliers", "influence")


def _may_transform(position: Position) -> bool:
    name, design = position.candidate.response, position.design
    return position.response.kind == "continuous" and design.offset is None and _is_raw(name, design.y)


def _is_raw(name: str, values: Array) -> bool:
    """A column as it was measured. One called lwage that spans little was logged before it was saved."""
    logged_before = name.lower().startswith("l") and values.max() < min(25, 8 * np.quantile(values, 0.1))
    return isinstance(parse_expression(name), Name) and not _SAYS_LOG.search(name) and not logged_before


def _skewed_predictors(position: Position) -> dict[str, float]:
    """Positive ones of wide range that no other variable is made from; the most skewed first."""
    design, curve, found = position.design, position.evidence.curve, {}
    bends = curve.best.shape.about if curve and curve.best and position.raises("linearity") else ()
    for name, variable in design.variables.items():
        x = variable.vector
        if x is None or variable.is_date or not 0 < _WIDE_RANGE * x.min() < x.max() or not _is_raw(name, x):
            continue
        alone = sum(name in sources for sources in design.sources.values()) == 1
        alone = alone and name not in (*design.stored_squares, *design.stored_squares.values())
        is_time = design.time is not None and design.time.name == name.strip("`")
        if alone and not is_time and len(np.unique(x)) >= 5 and (skewness(x) >= _SKEWED or (name,) == bends):
            found[name] = skewness(x)
    return dict(sorted(found.items(), key=lambda item: -item[1])[:_MOST_TRIED])


def _worth_logging(position: Position, start: Candidate, skews: dict[str, float]) -> list[str]:
    """Begins with them all, since two skewed predictors often straighten only together."""
    logged, gains = list(skews), {}
    for name in reversed(skews):
        others = [other for other in logged if other != name]
        with_log, without = position.score(_logging(start, logged)), _logging(start, others)
        gains[name] = position.score(without) - with_log
        if skews[name] >= thresholds.VERY_SKEWED:
            kept = gains[name] > (-_WORTH_A_LOG if start.power == 0 else _WORTH_A_LOG)
        else:  # An effect that rises and falls again, as that of age does, wants a square and no log.
            kept = gains[name] > _WORTH_A_LOG and with_log < position.score(
                without.adding((f"I({name}^2)",))
            ) + max(gains[name] / 4, _WORTH_A_LOG)
        logged = logged if kept else others
    best = sorted(logged, key=lambda name: -gains[name])[:_MOST_LOGGED]
    return [name for name in position.design.variables if name in best]


def _logging(candidate: Candidate, names: list[str]) -> Candidate:
    return candidate.renaming({name: f"log({name})" for name in names})
