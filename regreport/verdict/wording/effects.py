"""Each effect in focus with what the other fits make of it, and all of them in one sentence."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from regreport.measures.topics import Topic
from regreport.verdict.change import SHIFT_WIDTH, Change, Estimates
from regreport.verdict.check import Finding
from regreport.verdict.checks import BY_NAME
from regreport.verdict.conclusions import Comparisons, Movement, flipped_product, lost_term
from regreport.verdict.model import Model, estimates_of
from regreport.verdict.wording.claims import Answer, as_fitted, claim
from regreport.verdict.wording.phrases import asked, plain
from regreport.verdict.wording.units import POINTS
from regreport.words import listing, p_clause, percent

STATUSES = {Change.HOLDS: "holds", Change.SHIFTS: "shifts", Change.OVERTURNED: "overturned"}
GRAVITY = ("overturned", "unknown", "shifts", "holds")
_MOST_REMARKS = 3


@dataclass(frozen=True)
class Effect:
    name: str
    p_value: float
    status: str
    is_clear: bool  # As fitted.
    claim: str
    finding: str  # What the other fits show.
    answers: tuple[Answer, ...]
    strength: float  # Its largest t.
    columns: frozenset[str]
    caveat: str = ""  # It completes "What the model says of x ...".

    @property
    def summary(self) -> str:
        return f"{self.claim} {self.finding}".strip()

    @property
    def badge(self) -> str:
        """A null result earns no tick."""
        return "unclear" if self.status == "holds" and not self.is_clear else self.status


def tell_effects(model: Model, comparisons: Comparisons, findings: Sequence[Finding]) -> tuple[Effect, ...]:
    by_name = {finding.name: finding for finding in findings}
    is_noise = by_name["selection"].status == "fail"  # A search finds as much in shuffled responses.
    movements = {model.contrasts.questions[movement.k]: movement for movement in comparisons.movements}
    estimates = estimates_of(model.topics.contrasts, model.cov)
    margins, p_values = estimates.critical(model.alpha) * estimates.errors, estimates.p_values
    own_p_values = replace(estimates, t_factors=1.0).p_values
    ratios = _ratios(model, estimates)
    answers: dict[str, list[Answer]] = {topic.name: [] for topic in model.topics.each}
    for k, question in enumerate(estimates.questions):
        value, moved = float(estimates.values[k]), movements.get(question)
        interval = float(value - margins[k]), float(value + margins[k])
        spread = (np.nan, np.nan) if moved is None else (moved.low, moved.high)
        error, tests = float(estimates.errors[k]), (float(own_p_values[k]), float(p_values[k]))
        answers[question.topic].append(Answer(question, value, error, *interval, *tests, *spread, *ratios[k]))
    effects = (
        _effect(model, topic, answers[topic.name], comparisons, is_noise) for topic in model.topics.each
    )
    effects = (_as_an_average(effect, by_name["linearity"], model) for effect in effects)
    dependence = by_name["independence"]
    is_untried = dependence.raised and not dependence.follows_from and not comparisons.allows_dependence
    return tuple(_as_if_independent(effect, dependence) if is_untried else effect for effect in effects)


def _as_if_independent(effect: Effect, dependence: Finding) -> Effect:
    if effect.status != "holds" or not effect.is_clear or (effect.caveat and dependence.is_minor):
        return effect
    finding = "That takes the rows as independent: no fit that was tried allows for their order."
    return replace(effect, finding=finding, caveat="holds if the rows are independent")


def _ratios(model: Model, estimates: Estimates) -> list[list[float]]:
    """Of odds or of means, each with its interval; NaN where the link gives none."""
    if not model.design.family.ratio or model.topics.contrasts.linear is None:
        return [[np.nan] * 3] * len(estimates.questions)
    linear = estimates_of(model.topics.contrasts.linear, model.cov)
    linear = linear.without(np.isnan(estimates.values))
    margins = linear.critical(model.alpha) * linear.errors
    with np.errstate(over="ignore"):
        return list(np.exp(linear.values[:, None] + np.outer(margins, [0, -1, 1])).tolist())


def _as_an_average(effect: Effect, curve: Finding, model: Model) -> Effect:
    """Other fits can agree on the average of an effect that is nowhere like its average."""
    if effect.status != "holds" or not curve.raised or curve.follows_from:
        return effect
    bent = model.design.sources_behind(curve.terms)
    if all(answer.question.sources.isdisjoint(bent) for answer in effect.answers):
        return effect
    if curve.interaction and len(effect.answers[0].question.steps) > 1:
        return effect
    if curve.interaction:
        finding = "That is only an average, since it differs with the other predictor."
    else:
        finding = "That is only an average, since the model misses how the relation bends."
    return replace(effect, finding=finding, caveat="holds only on average")


def _effect(
    model: Model, topic: Topic, answers: list[Answer], comparisons: Comparisons, is_noise: bool
) -> Effect:
    known = [answer for answer in answers if np.isfinite(answer.estimate)]
    p = model.joint_p(topic.columns, topic.name) if known else np.nan
    is_clear = (
        p < model.alpha or model.fit.perfect or any(answer.decisive_p < model.alpha for answer in known)
    )
    strength = max((abs(a.estimate) / a.std_error for a in known if a.std_error > 0), default=0.0)

    def effect(status: str, claim: str, finding: str) -> Effect:
        return Effect(
            topic.name, p, status, is_clear, claim, finding, tuple(answers), strength, topic.columns
        )

    if (unknown := model.unknowns.get(topic.name)) is not None:
        if unknown.kind in ("aliased", "separated"):
            return effect(
                "unknown", "", f"The effect of {plain(topic.name)} cannot be estimated: {unknown.reason}."
            )
        return effect(
            "unknown", as_fitted(model, known[0]), f"The data cannot confirm that: {unknown.reason}."
        )
    text = claim(model, topic, known, p)
    if is_noise and is_clear and _was_searched(model, topic):
        return effect("overturned", text, "That is overturned: the search finds as much in noise.")
    is_a_curve = len(topic.inputs) == 1 and not topic.inputs[0].is_factor and not topic.products
    if is_a_curve and (lost := lost_term(model, comparisons, topic.columns)) is not None:
        fit, term = lost
        finding = f"{fit.setting}, {plain(term.questions[0].topic)} has {p_clause(term.p_values[0])}."
        return effect("overturned", text, f"The term in focus is overturned: {finding}")
    by_question = {answer.question: answer for answer in known}
    questions = model.contrasts.questions
    movements = [movement for movement in comparisons.movements if questions[movement.k] in by_question]
    worst = max(
        movements, key=lambda m: (m.change, questions[m.k].where is None, abs(model.estimates.values[m.k]))
    )
    main = [answer for answer in known if answer.question.where is None]
    if worst.fit is None and any(movement.is_borderline for movement in movements):
        finding = "It is borderline: p falls just on the other side in another fit."
        return replace(effect("holds", text, finding), caveat="is borderline")
    if worst.change < Change.OVERTURNED and (product := flipped_product(model, comparisons, topic)):
        partner, fit, p = product
        verb = "does" if p < model.alpha else "does not clearly"
        finding = f"But {fit.setting}, that effect {verb} depend on {plain(partner)} ({p_clause(p)})."
        return effect("shifts", text, finding)
    widening = max(movement.widening for movement in movements)
    if worst.fit is None and is_clear and widening >= SHIFT_WIDTH:
        finding = f"That holds, though with the right errors its interval is {widening:.1f} times as wide."
        return effect("holds", text, finding)
    if worst.fit is None:
        return effect("holds", text, _holding(model, main, is_clear, bool(comparisons.fits)))
    moved = _moving(model, worst, by_question[questions[worst.k]], len(known) > 1, is_clear)
    is_borderline = worst.fit.key == "one_row" and worst.change == Change.SHIFTS
    return replace(
        effect(STATUSES[worst.change], text, moved), caveat="is borderline" if is_borderline else ""
    )


def _was_searched(model: Model, topic: Topic) -> bool:
    terms = {column.term for column in model.design.columns if column.name in topic.columns}
    return model.selection is not None and not terms.isdisjoint(model.selection.candidates)


def _holding(model: Model, main: list[Answer], is_clear: bool, has_other_fits: bool) -> str:
    if model.fit.perfect:
        return ""
    if not is_clear:
        return "No other fit shows one." if has_other_fits else ""
    where = "in the other fits" if has_other_fits else "with any one row left out"
    units, answer = main[0].units(model), main[0]
    if (
        len(main) > 1
        or answer.ci_low < 0 < answer.ci_high
        or units.digits(answer.low) == units.digits(answer.high)
        or answer.low * answer.high <= 0
    ):
        return f"That holds {where}." if has_other_fits else ""
    direction = 1 if len(answer.question.steps) > 1 else answer.estimate
    return f"That holds: {units.span(answer.low, answer.high, direction)} {where}."


def _moving(model: Model, movement: Movement, answer: Answer, is_named: bool, is_clear: bool) -> str:
    assert movement.fit is not None
    other, k, units = movement.fit.estimates.take(movement.k), movement.k, answer.units(model)
    value, error, p = float(other.values[0]), float(other.errors[0]), float(other.p_values[0])
    opening = "That shifts"
    if movement.change == Change.OVERTURNED:
        opening = "That is overturned" if is_clear else "But another fit shows one"
    subject = asked(answer.question) if is_named else "it"
    start = f"{opening}: {movement.fit.setting}"
    if np.isnan(value):
        return f"{start}, {subject} cannot be estimated."
    test = p_clause(p) if np.isfinite(p) else "an exact fit"
    was = units.signed(answer.estimate).removesuffix(POINTS)
    if movement.fit.key == "one_row" and movement.change == Change.SHIFTS:
        return f"That is borderline: {movement.fit.setting}, {subject} has {test}."
    if (
        movement.fit.key == "plan"
        and np.broadcast_to(movement.fit.only_shifts, model.estimates.values.shape)[k]
    ):
        return f"That is only an average: on the plan's curve, the mean slope is {units.signed(value)}."
    widening = error / model.estimates.errors[k]
    if not np.isclose(value, answer.estimate, rtol=0, atol=0.5 * answer.std_error) or 0.8 < widening < 1.25:
        return f"{start}, {subject} is {units.signed(value)} and not {was} ({test})."
    interval = f"the interval of {subject}" if is_named else "its interval"
    if widening < 1:
        return f"{start}, {interval} is {percent(1 - widening)} narrower ({test})."
    if movement.change == Change.SHIFTS:
        start = f"That is less certain than it looks: {movement.fit.setting}"
    return f"{start}, {interval} is {widening:.1f} times as wide ({test})."


def tell_consequences(
    effects: Sequence[Effect], comparisons: Comparisons, findings: Sequence[Finding]
) -> str:
    is_raised = any(finding.raised for finding in findings)
    if all(effect.status == "holds" for effect in effects):
        text = _all_hold(effects) if is_raised else ""
    else:
        parts = filter(None, (_with_status(effects, status) for status in GRAVITY))
        text = f"{'The effect of' if len(effects) == 1 else 'Of the effects,'} {'; '.join(parts)}."
    untried = [
        BY_NAME[finding.name].fault
        for finding in findings
        if finding.status == "fail" and not finding.follows_from and finding.name in comparisons.unanswered
    ]
    if untried and any(effect.status == "holds" for effect in effects):
        text += f" No fit that was tried fully allows for {listing(untried)}."
    return text if is_raised else f"{text} {_remarks(findings)}".strip()


def _remarks(findings: Sequence[Finding]) -> str:
    gists = [finding.gist for finding in findings if finding.status == "pass" and finding.gist]
    return f"Seen, but changing no conclusion: {'; '.join(gists[:_MOST_REMARKS])}." if gists else ""


def _all_hold(effects: Sequence[Effect]) -> str:
    if caveat := max((effect.caveat for effect in effects), default=""):
        names = [plain(effect.name) for effect in effects if effect.caveat == caveat]
        rest = " No other conclusion changes." if len(names) < len(effects) else ""
        return f"What the model says of {listing(names, 3)} {caveat}.{rest}"
    if len(effects) != 1:
        return "No conclusion changes in the other fits that were tried." if effects else ""
    kind = "effect" if effects[0].is_clear else "lack of a clear effect"
    return f"The {kind} of {plain(effects[0].name)} holds in the other fits that were tried."


def _with_status(effects: Sequence[Effect], status: str) -> str:
    """A reader takes "x is overturned" to mean that its effect has gone."""
    chosen = [effect for effect in effects if effect.status == status]
    if status in ("holds", "overturned"):
        groups = {
            status: [e for e in chosen if e.is_clear],
            f"{status}, unclear": [e for e in chosen if not e.is_clear],
        }
    else:
        groups = {status: [e for e in chosen if not e.caveat], "borderline": [e for e in chosen if e.caveat]}
    verbs = {
        "overturned": ("is overturned", "are overturned"),
        "overturned, unclear": ("shows only in another fit", "show only in another fit"),
        "unknown": ("is unknown", "are unknown"),
        "shifts": ("shifts", "shift"),
        "borderline": ("is borderline", "are borderline"),
        "holds": ("holds", "hold"),
        "holds, unclear": ("stays unclear", "stay unclear"),
    }
    return "; ".join(
        f"{listing((plain(effect.name) for effect in group), 3)} {verbs[key][len(group) > 1]}"
        for key, group in groups.items()
        if group
    )
