"""How far a conclusion moves from one fit to another."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from regreport.arrays import Array
from regreport.measures import tukey
from regreport.measures.questions import Question
from regreport.verdict.status import Limits

# An estimate shifts when it moves by both this part of its size and this many standard errors, or when its
# interval becomes this many times as wide, and then reaches that part of its size to either side.
SHIFT_SHARE = 0.25
SHIFT_ERRORS = 1.0
SHIFT_WIDTH = 1.5
# How far t must move as it crosses the critical value, since p = 0.049 and p = 0.051 say the same.
OVERTURN_GAP = 0.5
# The same for a check to fail: among many estimates, one is always near its limit.
CLEAR_OVERTURN_GAP = 1.0
# How many times too small standard errors are. A 95% interval then covers 90%, and 81%.
ERRORS_OFF = Limits(1.2, 1.5)
# A coefficient that grows so many times is nearing separation, where its test fails (Hauck and Donner).
_RUNS_AWAY = 2.0
_LARGE_PART = 2 * SHIFT_SHARE  # Of an effect. Losing a smaller one of its differences is no shift.


class Change(IntEnum):
    HOLDS = 0
    SHIFTS = 1
    OVERTURNED = 2
    CLEARLY_OVERTURNED = 3


@dataclass(frozen=True)
class Estimates:
    """These are one fit's answers to some questions, with NaN where it has none.

    Where an effect can be tested on the scale of a link, that test decides whether it is clear. It is the
    coefficient's, and keeps its level in sparse data as the delta method does not. `t_factors` lead to it.
    """

    questions: tuple[Question, ...]
    values: Array
    errors: Array
    df: float
    t_factors: Array | float = 1.0
    on_link: Array | float = np.nan

    @property
    def positive_errors(self) -> Array:
        """Returns the standard errors with NaN in place of 0, so that they can be divided by."""
        return np.where(self.errors > 0, self.errors, np.nan)

    @property
    def t(self) -> Array:
        return np.asarray(self.t_factors * self.values / self.positive_errors)

    @property
    def p_values(self) -> Array:
        return tukey.p_values(self.t, np.array([question.levels for question in self.questions]), self.df)

    def critical(self, alpha: float) -> Array:
        return np.array([tukey.critical_t(question.levels, self.df, alpha) for question in self.questions])

    def are_clear(self, alpha: float) -> Array:
        return np.asarray(np.abs(self.t) > self.critical(alpha))

    def times(self, unit: float) -> "Estimates":
        return replace(self, values=unit * self.values, errors=unit * self.errors)

    def without(self, unanswered: Array) -> "Estimates":
        values, errors = (np.where(unanswered, np.nan, each) for each in (self.values, self.errors))
        return replace(self, values=values, errors=errors)

    def by_topic(self) -> list[list[int]]:
        """Returns for each effect the places of its estimates over all rows."""
        places: dict[str, list[int]] = {}
        for k, question in enumerate(self.questions):
            if question.where is None:
                places.setdefault(question.topic, []).append(k)
        return list(places.values())

    def loses_clarity_in(self, other: "Estimates", alpha: float) -> Array:
        """Marks the strongest estimate of each effect of which none is clear any more."""
        was, now = self.are_clear(alpha), other.are_clear(alpha)
        now |= was & (other.on_link * self.on_link >= _RUNS_AWAY * self.on_link**2)
        loses = np.zeros(len(was), dtype=bool)
        for places in self.by_topic():
            k = places[np.nan_to_num(np.abs(self.t[places])).argmax()]
            loses[k] = was[k] and np.isfinite(other.t[k]) and not now[places].any()
        return loses


def changes(before: Estimates, after: Estimates, alpha: float) -> Array:
    """Returns a `Change` for each estimate.

    An effect is overturned only as a whole: where it gains or loses all its clear estimates, or one of them
    clearly changes sign. Where just one difference among several does, or one place in a product, it shifts.
    """
    was, now = before.are_clear(alpha), after.are_clear(alpha)
    gap = np.nan_to_num(np.abs(after.t - before.t))
    is_main = np.array([question.where is None for question in before.questions])
    reverses = is_main & was & now & (before.values * after.values < 0)
    loses = before.loses_clarity_in(after, alpha) | reverses
    gains = after.loses_clarity_in(before, alpha)
    is_a_large_part = _is_sizeable(before, before.values, _LARGE_PART)
    loses_a_part = was & ~now & (gap >= CLEAR_OVERTURN_GAP) & is_a_large_part
    moves = _is_sizeable(before, after.values - before.values, SHIFT_SHARE)
    moves &= np.abs(after.values - before.values) > SHIFT_ERRORS * np.fmin(before.errors, after.errors)
    widens = after.errors >= SHIFT_WIDTH * before.errors
    widens &= _is_sizeable(before, after.critical(alpha) * after.errors, SHIFT_SHARE)
    return np.select(
        [
            loses & (gap >= CLEAR_OVERTURN_GAP),
            (loses | gains) & (gap >= OVERTURN_GAP),
            loses_a_part | ((was | now) & (moves | (widens & is_main))),  # A null that stays null holds.
        ],
        [Change.CLEARLY_OVERTURNED, Change.OVERTURNED, Change.SHIFTS],
        Change.HOLDS,
    )


def _is_sizeable(estimates: Estimates, amounts: Array, share: float) -> Array:
    """Marks the amounts that exceed this share of the largest estimate of the same effect."""
    largest: dict[str, float] = {}
    for question, value in zip(estimates.questions, estimates.values, strict=True):
        largest[question.topic] = np.fmax(largest.get(question.topic, 0), abs(value))
    return np.asarray(np.abs(amounts) > share * np.array([largest[q.topic] for q in estimates.questions]))


def gravest_change(before: Estimates, after: Estimates, alpha: float) -> Change:
    return Change(changes(before, after, alpha).max(initial=0))
