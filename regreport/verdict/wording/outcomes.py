"""What the other fits make of one effect. Of the functions that give an outcome, the first counts."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from regreport.measures.topics import Topic
from regreport.verdict.change import ERRORS_OFF, SHIFT_SHARE, SHIFT_WIDTH, Change
from regreport.verdict.check import Finding
from regreport.verdict.conclusions import Comparisons, Movement, flipped_product, lost_term
from regreport.verdict.model import Model
from regreport.verdict.other_fits import OF_ERRORS
from regreport.verdict.wording.claims import Answer, ordered_levels
from regreport.verdict.wording.phrases import asked, plain
from regreport.verdict.wording.units import POINTS
from regreport.words import p_clause, percent

STATUSES = {Change.HOLDS: "holds", Change.SHIFTS: "shifts", Change.OVERTURNED: "overturned"}
# Where its status alone would mislead, these say what becomes of an effect: of one, and of several.
GAINED = ("shows only in another fit", "show only in another fit")
LESS_CERTAIN = ("is less certain than it looks", "are less certain than they look")
BORDERLINE = ("is borderline", "are borderline")
AN_AVERAGE = ("is only an average", "are only averages")
IF_INDEPENDENT = ("holds if the rows are independent", "hold if the rows are independent")


@dataclass(frozen=True)
class Outcome:
    status: str
    finding: str
    caveat: tuple[str, str] | None = None


@dataclass(frozen=True)
class Case:
    """An effect that can be estimated, with all that bears on it."""

    model: Model
    topic: Topic
    answers: tuple[Answer, ...]
    is_clear: bool
    comparisons: Comparisons
    findings: Mapping[str, Finding]

    @property
    def main(self) -> list[Answer]:
        return [answer for answer in self.answers if answer.question.where is None]

    @property
    def has_a_clear_estimate(self) -> bool:
        """A joint test can be clear where none of them is."""
        return any(answer.decisive_p < self.model.alpha for answer in self.main)

    @cached_property
    def movements(self) -> list[Movement]:
        own, questions = {answer.question for answer in self.answers}, self.model.contrasts.questions
        return [movement for movement in self.comparisons.movements if questions[movement.k] in own]

    @cached_property
    def worst(self) -> Movement:
        questions, values = self.model.contrasts.questions, self.model.estimates.values
        return max(self.movements, key=lambda m: (m.change, questions[m.k].where is None, abs(values[m.k])))


def _found_in_noise(case: Case) -> Outcome | None:
    model = case.model
    if model.selection is None or case.findings["selection"].status != "fail" or not case.is_clear:
        return None
    terms = {column.term for column in model.design.columns if column.name in case.topic.columns}
    if terms.isdisjoint(model.selection.candidates):
        return None
    return Outcome("overturned", "That is overturned: the search finds as much in noise.")


def _term_is_lost(case: Case) -> Outcome | None:
    topic = case.topic
    is_a_curve = len(topic.inputs) == 1 and not topic.inputs[0].is_factor and not topic.products
    if not is_a_curve or (lost := lost_term(case.model, case.comparisons, topic.columns)) is None:
        return None
    fit, term = lost
    finding = f"{fit.setting}, {plain(term.questions[0].topic)} has {p_clause(term.p_values[0])}"
    return Outcome("overturned", f"The term in focus is overturned: {finding}.")


def _product_flips(case: Case) -> Outcome | None:
    if case.worst.change >= Change.OVERTURNED:
        return None
    if (product := flipped_product(case.model, case.comparisons, case.topic)) is None:
        return None
    partner, fit, p = product
    verb = "does" if p < case.model.alpha else "does not clearly"
    return Outcome(
        "shifts", f"But {fit.setting}, that effect {verb} depend on {plain(partner)} ({p_clause(p)})."
    )


def _moves(case: Case) -> Outcome | None:
    movement = case.worst
    if movement.fit is None:
        return None
    fit, k, status = movement.fit, movement.k, STATUSES[movement.change]
    only_shifts = np.broadcast_to(fit.only_shifts, case.model.estimates.values.shape)[k]
    if fit.key == "plan" and only_shifts:
        return Outcome(
            status, "That is only an average: the slope changes along the plan's curve.", AN_AVERAGE
        )
    how, is_only_wider = _how_it_moves(case, movement)
    if fit.key == "one_row" and movement.change == Change.SHIFTS:
        opening, caveat = "That is borderline", BORDERLINE
    elif movement.change == Change.SHIFTS and is_only_wider:
        opening, caveat = "That is less certain than it looks", LESS_CERTAIN
    elif movement.change == Change.OVERTURNED and not case.has_a_clear_estimate:
        opening, caveat = "But another fit shows one", GAINED
    else:
        opening, caveat = "That shifts" if movement.change == Change.SHIFTS else "That is overturned", None
    finding = f"{opening}: {fit.setting}, {how}."
    if fit.key in OF_ERRORS and only_shifts and not fit.estimates.are_clear(case.model.alpha)[k]:
        p = case.comparisons.fits["plan"].estimates.p_values[k]
        finding += f" In the plan's model it has {p_clause(p)}." if np.isfinite(p) else ""
    return Outcome(status, finding, caveat)


def _how_it_moves(case: Case, movement: Movement) -> tuple[str, bool]:
    """With whether only its interval grows."""
    assert movement.fit is not None
    model, other = case.model, movement.fit.estimates.take(movement.k)
    answer = next(each for each in case.answers if each.question == other.questions[0])
    subject, sign = _as_claimed(case, answer)
    value, p, units = float(other.values[0]), float(other.p_values[0]), answer.units(model)
    if np.isnan(value):
        return f"{subject} cannot be estimated", False
    test = p_clause(p) if np.isfinite(p) else "an exact fit"
    if movement.fit.key == "one_row" and movement.change == Change.SHIFTS:
        return f"{subject} has {test}", False
    widening = other.errors[0] / model.estimates.errors[movement.k]
    has_moved = abs(value - answer.estimate) > max(answer.std_error / 2, SHIFT_SHARE * abs(answer.estimate))
    if has_moved or 1 / ERRORS_OFF.warn < widening < ERRORS_OFF.warn:
        was = units.signed(sign * answer.estimate).removesuffix(POINTS)
        return f"{subject} is {units.signed(sign * value)} and not {was} ({test})", False
    interval = "its interval" if subject == "it" else f"the interval of {subject}"
    if widening < 1:
        return f"{interval} is {percent(1 - widening)} narrower ({test})", False
    return f"{interval} is {widening:.1f} times as wide ({test})", True


def _as_claimed(case: Case, answer: Answer) -> tuple[str, int]:
    """What to call an estimate, and its sign there. The claim puts the higher of two levels first."""
    question = answer.question
    if len(case.answers) == 1:
        return "it", 1
    if len(case.main) == 1 or len(question.steps) > 1 or question.where is not None:
        return asked(question), 1
    sign, higher, lower = ordered_levels(case.model, answer)
    return f"{higher} against {lower}", sign


def _rests_on_its_joint_test(case: Case) -> Outcome | None:
    """No estimate is clear, so none can be overturned; but wider errors would weaken that test too."""
    widening = min(movement.widening for movement in case.movements)
    if not (case.is_clear and widening >= ERRORS_OFF.warn) or case.has_a_clear_estimate:
        return None
    finding = f"That is less certain than it looks: the right errors are {widening:.1f} times as large."
    return Outcome("shifts", finding, LESS_CERTAIN)


def _is_an_average(case: Case) -> Outcome | None:
    """Other fits can agree on the average of an effect that is nowhere like its average."""
    curve = case.findings["linearity"]
    bent = case.model.design.sources_behind(curve.terms)
    if (
        not curve.raised
        or curve.follows_from
        or all(a.question.sources.isdisjoint(bent) for a in case.answers)
    ):
        return None
    if not curve.interaction:
        why = "the model misses how the relation bends"
    elif len(case.answers[0].question.steps) <= 1:
        why = "it differs with the other predictor"
    else:
        return None
    return Outcome("holds", f"That is only an average, since {why}.", AN_AVERAGE)


def _is_borderline(case: Case) -> Outcome | None:
    if not any(movement.is_borderline for movement in case.movements):
        return None
    return Outcome("holds", "It is borderline: p falls just on the other side in another fit.", BORDERLINE)


def _takes_rows_as_independent(case: Case) -> Outcome | None:
    dependence = case.findings["independence"]
    if not dependence.raised or dependence.follows_from or case.comparisons.allows_dependence:
        return None
    finding = "That takes the rows as independent: no fit that was tried allows for their order."
    return Outcome("holds", finding, IF_INDEPENDENT) if case.is_clear else None


def _holds(case: Case) -> Outcome:
    widening, has_other_fits = max(each.widening for each in case.movements), bool(case.comparisons.fits)
    if case.model.fit.perfect or not (case.is_clear or has_other_fits):
        return Outcome("holds", "")
    if not case.is_clear:
        planned = case.comparisons.fits.get("plan")
        if planned is not None and np.isfinite(planned.estimates.values[case.worst.k]):
            return Outcome("holds", f"Nor is there one {planned.setting}.")
        return Outcome("holds", "No other fit shows one.")
    if widening >= SHIFT_WIDTH:
        finding = f"That holds, though with the right errors its interval is {widening:.1f} times as wide."
        return Outcome("holds", finding)
    where = "in the other fits" if has_other_fits else "with any one row left out"
    answer, *others = case.main
    units = answer.units(case.model)
    is_one_sided = not answer.ci_low < 0 < answer.ci_high and answer.low * answer.high > 0
    if (
        others
        or case.model.contrasts.values is not None
        or not is_one_sided
        or units.digits(answer.low) == units.digits(answer.high)
    ):
        return Outcome("holds", f"That holds {where}." if has_other_fits else "")
    direction = 1 if len(answer.question.steps) > 1 else answer.estimate
    return Outcome("holds", f"That holds: {units.span(answer.low, answer.high, direction)} {where}.")


_GRAVEST_FIRST: tuple[Callable[[Case], Outcome | None], ...] = (
    _found_in_noise,
    _term_is_lost,
    _product_flips,
    _moves,
    _rests_on_its_joint_test,
    _is_an_average,
    _is_borderline,
    _takes_rows_as_independent,
)


def outcome_of(case: Case) -> Outcome:
    return next(filter(None, (look(case) for look in _GRAVEST_FIRST)), None) or _holds(case)
