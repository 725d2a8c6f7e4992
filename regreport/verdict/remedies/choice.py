"""Chooses the changes of form that are worth a refit, by what each gains in the score beyond its price."""

import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from regreport.verdict.evidence.shapes import is_a_table
from regreport.verdict.moments import CLEARLY_SKEWED, SKEWED, skewness
from regreport.verdict.remedies import blocks, errors, families, scales, terms, time
from regreport.verdict.remedies.remedy import Position, Remedy
from regreport.verdict.remedies.score import Scorer

# These follow from the evidence alone.
_OF_STRUCTURE = (families.suited_family, blocks.blocks, families.wider_family)
# These must improve the score by more than their price. They stand in the order in which an analyst thinks of
# them, so an earlier one is preferred. Each has the question that it answers, and one answer is refitted.
_SCORED: tuple[tuple[Callable[[Position], Iterator[Remedy]], str], ...] = (
    (terms.intercept, "curve"),
    (scales.logs, "scale"),
    (time.trends, "time"),
    (families.links, "scale"),
    (terms.squares, "curve"),
    (terms.products, "product"),
    (terms.free_curves, "curve"),
    (scales.roots, "scale"),
    (errors.weights, "scale"),
)
# A later kind must gain this many times what an earlier one does, and this more.
_TIMES_BETTER, _MORE_BETTER = 1.5, 4.0
_HELPS_THE_OTHERS = 2.0  # What a change must gain without the named rows.
_MOST_ROWS_BESIDE_A_LOG = 2  # More named rows than these are rather the tail that a log draws in.
_GRACE_FOR_LOGS = 6.0  # How much less the log of a clearly skewed response may gain there.


class _Price(NamedTuple):
    """A change must gain `fixed` to be real, and one that nobody expects must gain `per_row` too."""

    fixed: float = 0.0
    per_row: float = 0.0


_PRICES = {
    "intercept": _Price(-2.0),
    "logs": _Price(3.0),
    "trend": _Price(2.0),
    "link": _Price(4.0),  # As much as a coefficient, since an odds ratio is easier to read.
    "spline": _Price(4.0),
    "root": _Price(6.0, 0.1),
    "weights": _Price(6.0, 0.2),
}
_LOG_OF_AN_EVEN_RESPONSE = _Price(3.0, 0.05)


def changes_of_form(position: Position, scorer: Scorer) -> Iterator[Remedy]:
    """Yields the remedies that change the formula or the family, the likeliest first."""
    for of_structure in _OF_STRUCTURE:
        yield from of_structure(position)
    named = position.design.rows[position.assessment.blamed.positions].tolist()
    without_named = Scorer(scorer.given, scorer.start, named) if named else None
    offers = []
    for propose, question in _SCORED:
        gains = {remedy: _gain(remedy, position, scorer) for remedy in propose(position)}
        # A significant shape gets its refit even where it is too slight to pay.
        is_shown_anyway = propose in (terms.squares, terms.products, terms.free_curves) and not position.steps
        least = -np.inf if is_shown_anyway else 0
        paying = sorted((each for each in gains if gains[each] > least), key=gains.__getitem__, reverse=True)
        if best := next((each for each in paying if _helps_the_others(each, position, without_named)), None):
            offers.append(_Offer(best, question, gains[best]))
    while offers:
        chosen = functools.reduce(_preferred, offers)
        yield chosen.remedy
        offers = [offer for offer in offers if offer.question != chosen.question]
    yield from time.differences(position)  # They change the question, so they come last.


class _Offer(NamedTuple):
    remedy: Remedy
    question: str
    gain: float


def _preferred(earlier: _Offer, later: _Offer) -> _Offer:
    return later if later.gain > _TIMES_BETTER * earlier.gain + _MORE_BETTER else earlier


def _logs_the_response(remedy: Remedy, position: Position) -> bool:
    return remedy.candidate.power == 0 and position.candidate.power != 0


def _gain(remedy: Remedy, position: Position, scorer: Scorer) -> float:
    price = _PRICES.get(remedy.kind, _Price())
    if _logs_the_response(remedy, position) and skewness(position.design.outcomes.values) < SKEWED:
        price = _LOG_OF_AN_EVEN_RESPONSE
    rows = 0 if remedy.kind == "weights" and position.model.predicting else scorer.rows
    return scorer(position.candidate) - scorer(remedy.candidate) - price.fixed - price.per_row * rows


def _helps_the_others(remedy: Remedy, position: Position, without_named: Scorer | None) -> bool:
    """Tells whether a change fits the unnamed rows better too, since a curve can reach any remote row."""
    if without_named is None or without_named.base is None:
        return True
    is_a_log = _logs_the_response(remedy, position)
    if is_a_log and len(without_named.left_out) > _MOST_ROWS_BESIDE_A_LOG:
        return True
    gain = without_named(position.candidate) - without_named(remedy.candidate)
    if is_a_table(position.design) and np.isneginf(gain):  # Without one of its cells, it cannot be tried.
        return True
    if is_a_log and skewness(without_named.base.design.outcomes.values) >= CLEARLY_SKEWED:
        gain += _GRACE_FOR_LOGS
    return gain > _HELPS_THE_OTHERS
