"""Each effect as lines of a table and as one sentence, and all of them in a few words."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from regreport.measures.questions import MOST_LEVELS
from regreport.verdict.checks.check import Finding
from regreport.verdict.conclusions import AcrossFits, twins_on_the_same_scale
from regreport.verdict.effects import Answer, Effect
from regreport.verdict.model import Model
from regreport.verdict.refits import Refit
from regreport.verdict.wording.findings import setting
from regreport.verdict.wording.units import EffectLine, Wording
from regreport.words import listing, p_clause

GRAVITY = ("overturned", "unknown", "shifts", "holds")
# What a comparison shows: as the label of one effect, and as the heading of a list of them.
_TOLD = {
    "unknown": ("Cannot say", "Effects that the data cannot settle"),
    "disagrees": ("Depends on the fit", "Effects that depend on the fit"),
    "reverses": ("Depends on the fit", "Effects that change direction in a refit"),
    "bends": ("Size varies", "Effects whose size varies"),
    "moves": ("Size varies", "Effects whose size varies"),
    "widens": ("Less certain", "Effects that are less certain than they look"),
    "tips": ("Borderline", "Borderline effects"),
}
_MOST_REMARKS = 3


@dataclass(frozen=True)
class ToldEffect:
    comparison: AcrossFits
    variable: str
    response: str
    label: str  # Its status, as the fact that it is.
    detail: str  # The refit or the reason behind that status.
    lines: tuple[EffectLine, ...]  # Those that lead, the most telling first.
    remark: str  # On what the lines leave out.
    ranges: dict[Answer, tuple[float, float]]  # Each estimate's, over the fits on the same scale.
    summary: str

    @property
    def effect(self) -> Effect:
        return self.comparison.effect

    @property
    def name(self) -> str:
        return self.effect.name

    @property
    def status(self) -> str:
        return self.comparison.status


def tell_effect(comparison: AcrossFits, refits: Sequence[Refit], model: Model) -> ToldEffect:
    effect, wording = comparison.effect, Wording(model.problem.source.variable_labels)
    lines = tuple(wording.line(answer, effect.scale) for answer in _leading(effect, model.alpha))
    ranges = {}
    for answer in effect.answers:
        twins = twins_on_the_same_scale(effect, answer, refits, model)
        values = [answer.estimate, *(twin.estimate for _, twin in twins)]
        ranges[answer] = (min(values), max(values))
    label = f"Same in {comparison.fits} fits" if comparison.fits > 1 else "One fit only"
    if comparison.shows in _TOLD:
        label = _TOLD[comparison.shows][0]
    told = ToldEffect(
        comparison,
        wording.variable(effect),
        wording.response(effect.scale),
        label,
        _detail(comparison, wording, model.alpha),
        lines,
        _remark(effect, wording, model.alpha),
        ranges,
        "",
    )
    return replace(told, summary=_summary(told, model))


def _leading(effect: Effect, alpha: float) -> list[Answer]:
    """Puts the largest differences first. Where the effect differs by a partner, gives its sizes there."""
    main = sorted(effect.main, key=lambda answer: -abs(answer.estimate))
    partners = [name for name, p in effect.products.items() if p < alpha]
    if not main or not partners:
        return main
    partner = min(partners, key=effect.products.__getitem__)
    placed = [
        answer
        for answer in effect.known
        if (where := answer.question.where)
        and where.input.name == partner
        and answer.key[0] == main[0].key[0]
    ]
    return sorted(placed, key=lambda answer: -abs(answer.estimate)) or main


def _remark(effect: Effect, wording: Wording, alpha: float) -> str:
    remarks = [
        f"{'differs' if p < alpha else 'no clear difference'} by {wording.label(name)}, {p_clause(p)}"
        for name, p in effect.products.items()
        if np.isfinite(p)
    ]
    steps = [answer.question.steps[0] for answer in effect.main if len(answer.question.steps) == 1]
    if steps and steps[0].levels > MOST_LEVELS:
        compared = {level for step in steps for level in (step.level, step.against)}
        remarks.append(
            f"{len(compared)} of its {steps[0].levels:,} levels compared, with the highest and the lowest"
        )
    elif steps and steps[0].level is None and not effect.products and len(effect.topic.columns) > 1:
        remarks.append("averaged along its curve")
    return "; ".join(remarks)


def _detail(comparison: AcrossFits, wording: Wording, alpha: float) -> str:
    refit, effect = comparison.refit, comparison.effect
    if refit is None:
        return comparison.reason
    other, where = refit.effect(effect.name), setting(refit)
    if other is None or comparison.shows == "unknown":
        return f"it has no estimate {where}"
    if comparison.shows == "bends":
        partners = [name for name, p in other.products.items() if p < alpha <= effect.products.get(name, 1)]
        shape = f"differs by {wording.label(partners[0])}" if partners else "bends"
        return f"a refit shows that it {shape}, so this is an average"
    if comparison.answer is None or (twin := other.twin_of(comparison.answer)) is None:
        return f"{'clear' if other.is_clear else 'not clear'} {where} ({p_clause(other.p_value)})"
    line = wording.line(twin, other.scale)
    size = line.interval if comparison.shows == "widens" else line.size
    which = f"{line.change} is " if len(effect.main) > 1 else ""
    is_an_average = comparison.answer not in _leading(effect, alpha)  # The table has its sizes by a partner.
    return f"{'on average ' if is_an_average else ''}{which}{size} {where}"


def _summary(told: ToldEffect, model: Model) -> str:
    """Fills one fixed frame: "variable, change: response, size (interval); test; remarks; status"."""
    effect, status = told.effect, told.label.lower() + (f": {told.detail}" if told.detail else "")
    if not told.lines:
        return f"{told.variable}: no estimate; {status}."
    line = told.lines[0]
    size = line.size.replace(" points", " percentage points")
    if line.interval:
        size += f" ({line.interval})"
    if line.ratio:
        size += f", {model.design.family.ratio} {line.ratio}"
    test = "no test"
    if effect.is_clear is not None:
        test = f"{'clear' if effect.is_clear else 'not clear'}, {p_clause(effect.p_value)}"
    parts = [f"{told.variable}, {line.change}: {told.response} {size}", test, told.remark, status]
    return "; ".join(filter(None, parts)) + "."


def tell_consequences(effects: Sequence[ToldEffect], findings: Sequence[Finding]) -> str:
    """Says what becomes of the effects; and, where all checks pass, what was seen all the same."""
    groups: dict[str, list[str]] = {}
    for told in sorted(effects, key=lambda each: GRAVITY.index(each.status)):
        if told.comparison.shows != "same":
            groups.setdefault(_TOLD[told.comparison.shows][1], []).append(told.variable)
    sentences = [f"{label}: {listing(names, 3)}." for label, names in groups.items()]
    if not groups and any(told.comparison.fits > 1 for told in effects):
        sentences.append("The refits that count agree on which effects are clear, and on their direction.")
    gists = [finding.gist for finding in findings if finding.status == "pass" and finding.gist]
    if gists and not any(finding.raised for finding in findings):
        sentences.append(f"Seen, but too slight for a warning: {'; '.join(gists[:_MOST_REMARKS])}.")
    return " ".join(sentences)
