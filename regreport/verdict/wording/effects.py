"""Each effect in focus with what the other fits make of it, and all of them in one sentence."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from regreport.measures.topics import Topic
from regreport.verdict.change import Estimates
from regreport.verdict.check import Finding
from regreport.verdict.checks import BY_NAME
from regreport.verdict.conclusions import Comparisons
from regreport.verdict.model import Model, estimates_of
from regreport.verdict.wording.claims import Answer, as_fitted, claim
from regreport.verdict.wording.outcomes import Case, Outcome, outcome_of
from regreport.verdict.wording.phrases import plain
from regreport.words import listing

GRAVITY = ("overturned", "unknown", "shifts", "holds")
_VERBS = {
    "overturned": ("is overturned", "are overturned"),
    "unknown": ("is unknown", "are unknown"),
    "shifts": ("shifts", "shift"),
    "holds": ("holds", "hold"),
    "unclear": ("stays unclear", "stay unclear"),
}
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
    caveat: tuple[str, str] | None = None

    @property
    def summary(self) -> str:
        return f"{self.claim} {self.finding}".strip()

    @property
    def badge(self) -> str:
        """A null result earns no tick."""
        return "unclear" if self.status == "holds" and not self.is_clear else self.status


def tell_effects(model: Model, comparisons: Comparisons, findings: Sequence[Finding]) -> tuple[Effect, ...]:
    by_name = {finding.name: finding for finding in findings}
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
    return tuple(
        _effect(model, topic, answers[topic.name], comparisons, by_name) for topic in model.topics.each
    )


def over_their_steps(model: Model, answers: Sequence[Answer]) -> list[Answer]:
    """With the mean slope over the step that is quoted, in place of the slope at each row."""
    if model.respondent is None:
        return list(answers)
    questions = [answer.question.over_a_step(model.respondent.averages) for answer in answers]
    found = estimates_of(model.respondent.answer(questions), model.cov)
    margins = found.critical(model.alpha) * found.errors
    return [
        replace(answer, estimate=value, ci_low=value - margin, ci_high=value + margin)
        for answer, value, margin in zip(answers, found.values, margins, strict=True)
    ]


def _ratios(model: Model, estimates: Estimates) -> list[list[float]]:
    """Of odds or of means, each with its interval; NaN where the link gives none."""
    if not model.design.family.ratio or model.topics.contrasts.linear is None:
        return [[np.nan] * 3] * len(estimates.questions)
    linear = estimates_of(model.topics.contrasts.linear, model.cov)
    linear = linear.without(np.isnan(estimates.values))
    margins = linear.critical(model.alpha) * linear.errors
    with np.errstate(over="ignore"):
        return list(np.exp(linear.values[:, None] + np.outer(margins, [0, -1, 1])).tolist())


def _effect(
    model: Model, topic: Topic, answers: list[Answer], comparisons: Comparisons, findings: dict[str, Finding]
) -> Effect:
    known = tuple(answer for answer in answers if np.isfinite(answer.estimate))
    p = model.joint_p(topic) if known else np.nan
    is_clear = (
        p < model.alpha or model.fit.perfect or any(answer.decisive_p < model.alpha for answer in known)
    )
    strength = max((abs(a.estimate) / a.std_error for a in known if a.std_error > 0), default=0.0)
    if (unknown := model.unknowns.get(topic.name)) is None:
        text = claim(model, topic, over_their_steps(model, known), p)
        outcome = outcome_of(Case(model, topic, known, is_clear, comparisons, findings))
    elif unknown.kind == "separated" and _has_clear_levels(model, topic, known):
        text = claim(model, topic, over_their_steps(model, known), np.nan)
        outcome = Outcome("unknown", f"The rest of that effect cannot be estimated: {unknown.reason}.")
    elif unknown.kind in ("aliased", "separated"):
        text = ""
        outcome = Outcome(
            "unknown", f"The effect of {plain(topic.name)} cannot be estimated: {unknown.reason}."
        )
    else:
        text = as_fitted(model, over_their_steps(model, known[:1])[0])
        outcome = Outcome("unknown", f"The data cannot confirm that: {unknown.reason}.")
    return Effect(
        topic.name,
        p,
        outcome.status,
        is_clear,
        text,
        outcome.finding,
        tuple(answers),
        strength,
        topic.columns,
        outcome.caveat,
    )


def _has_clear_levels(model: Model, topic: Topic, known: Sequence[Answer]) -> bool:
    """One level without events leaves the differences among the others as they are."""
    is_a_factor = len(topic.inputs) == 1 and topic.inputs[0].is_factor and not topic.products
    return is_a_factor and any(answer.decisive_p < model.alpha for answer in known)


def tell_consequences(
    effects: Sequence[Effect], comparisons: Comparisons, findings: Sequence[Finding]
) -> str:
    is_raised = any(finding.raised for finding in findings)
    if not all(map(_is_plain, effects)):
        text = _by_outcome(effects)
    else:
        text = _all_hold(effects) if is_raised else ""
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
    if len(effects) != 1:
        return "No conclusion changes in the other fits that were tried." if effects else ""
    kind = "effect" if effects[0].is_clear else "lack of a clear effect"
    return f"The {kind} of {plain(effects[0].name)} holds in the other fits that were tried."


def _by_outcome(effects: Sequence[Effect]) -> str:
    """The gravest first."""
    groups: dict[tuple[str, str], list[str]] = {}
    for effect in sorted(effects, key=lambda e: (GRAVITY.index(e.status), _is_plain(e), not e.is_clear)):
        groups.setdefault(effect.caveat or _VERBS[effect.badge], []).append(plain(effect.name))
    parts = (f"{listing(names, 3)} {verbs[len(names) > 1]}" for verbs, names in groups.items())
    return f"{'The effect of' if len(effects) == 1 else 'Of the effects,'} {'; '.join(parts)}."


def _is_plain(effect: Effect) -> bool:
    return effect.status == "holds" and effect.caveat is None
