"""Makes the two tables of page one, the effects and what was tried, as text that any format can lay out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from regreport.analysis import Analysis
from regreport.verdict.checks import TITLES
from regreport.verdict.conclusions import counts, twins_on_the_same_scale
from regreport.verdict.effects import Answer, Effect, Size
from regreport.verdict.phrases import plain, sentence
from regreport.verdict.refits import Refit
from regreport.verdict.wording.effects import ToldEffect
from regreport.verdict.wording.units import EffectLine, Wording
from regreport.words import UNDEFINED, listing, p_clause, percent, shorten

_LONGEST_CHANGE = 44


@dataclass(frozen=True)
class EffectRow:
    """Holds a line of the table. Only an effect's first line names its variable, test and status."""

    variable: str = ""
    change: str = ""
    size: str = ""
    interval: str = ""
    ratio: str = ""
    clear: str = ""
    label: str = ""
    intervals: tuple[Size, ...] = ()  # As given and in each refit on the same scale, reaching 1 at most.
    stands_out: bool = False  # It is clear of zero, and no refit puts that in doubt.


@dataclass(frozen=True)
class EffectRows:
    told: ToldEffect
    rows: tuple[EffectRow, ...]
    detail: str  # What the rows leave out, and the refit behind the status.


@dataclass(frozen=True)
class EffectTable:
    response: str
    interval: str  # The heading of that column, as `ratio` is of its own, which may be absent.
    ratio: str
    effects: tuple[EffectRows, ...]
    note: str

    @property
    def header(self) -> list[str]:
        return self._cells(
            EffectRow(
                "Variable", "Change", self.response, self.interval, self.ratio, "Clear?", "In the refits"
            )
        )

    @property
    def lines(self) -> list[list[str]]:
        return [self._cells(row) for effect in self.effects for row in effect.rows]

    def _cells(self, row: EffectRow) -> list[str]:
        ratio = [row.ratio] if self.ratio else []
        return [row.variable, row.change, row.size, row.interval, *ratio, row.clear, row.label]

    @property
    def details(self) -> list[str]:
        """Returns the effects' details as sentences, for formats that have no room for them in the table."""
        return [f"{each.told.variable}: {each.detail}." for each in self.effects if each.detail]


def effect_table(analysis: Analysis, most_effects: int, most_rows: int) -> EffectTable | None:
    """Returns the table of the leading effects, with at most `most_rows` estimates of each."""
    if not (shown := analysis.leading_effects(most_effects)):
        return None
    effects = tuple(_rows_of(told, analysis, most_rows) for told in shown)
    has_ratios = any(row.ratio for each in effects for row in each.rows)
    notes = []
    if len(shown) < len(analysis.effects):
        notes.append(
            f"These are {len(shown)} of {len(analysis.effects):,} effects; --focus chooses among them."
        )
    named = {
        name for told in analysis.effects for each in told.effect.topic.inputs for name in each.variables
    }
    if wide := [plain(name) for name in analysis.design.nuisance if name not in named]:
        notes.append(f"Left out for its many levels: {listing(wide)}; --focus shows such a variable.")
    if shown[0].effect.scale.is_a_chance:
        notes.append("Points are percentage points: from 20% to 25% is +5.")
    interval = f"{percent(1 - analysis.options.alpha)} interval"
    ratio = analysis.family.ratio.capitalize() if has_ratios else ""
    return EffectTable(sentence(shown[0].response), interval, ratio, effects, " ".join(notes))


def _rows_of(told: ToldEffect, analysis: Analysis, most: int) -> EffectRows:
    effect, lines = told.effect, _chosen(told, most)
    sizes = [intervals_of(told, line.answer, analysis) for line in lines]
    ends = [abs(end) for own in sizes for size in own for end in size if np.isfinite(end)]
    reach = max(ends, default=0) or 1
    is_firm = bool(effect.is_clear) and told.status in ("holds", "shifts")
    rows = [
        EffectRow(
            change=shorten(line.change, _LONGEST_CHANGE),
            size=line.size,
            interval=line.interval,
            ratio=line.ratio,
            intervals=tuple(Size(*(end / reach for end in size)) for size in own if np.isfinite(size).all()),
            stands_out=is_firm and all(size.low * size.high > 0 for size in own),
        )
        for line, own in zip(lines, sizes, strict=True)
    ] or [EffectRow(size=UNDEFINED)]
    if len(rows) > 1:  # Beside the first comparison, the variable's test would read as that comparison's.
        rows.insert(0, EffectRow(change="as a whole"))
    rows[0] = replace(rows[0], variable=told.variable, clear=_whether_clear(effect), label=told.label)
    remarks = [told.remark, told.detail]
    if len(lines) < len(told.lines):
        which = "the largest" if len(lines) == 1 else len(lines)
        remarks.insert(0, f"{which} of its {len(told.lines):,} comparisons")
    return EffectRows(told, tuple(rows), "; ".join(filter(None, remarks)))


def _whether_clear(effect: Effect) -> str:
    if effect.is_clear is None:
        return ""
    return f"{'Yes' if effect.is_clear else 'No'}, {p_clause(effect.p_value)}"


def _chosen(told: ToldEffect, most: int) -> list[EffectLine]:
    """Returns all lines if they fit; else those at a partner's extremes, or each level against the first."""
    lines = list(told.lines)
    if len(lines) > most and lines[0].answer.question.where is not None:
        lines = [extreme(lines, key=lambda line: line.answer.estimate) for extreme in (min, max)]
    elif len(lines) > most:
        first = told.effect.answers[0].question.steps[0].against
        chosen = [lines[0], *(line for line in lines[1:] if line.answer.question.steps[0].against == first)]
        lines = chosen if len(chosen) <= most else lines[:1]
    return sorted(lines, key=lambda line: told.effect.answers.index(line.answer))


def intervals_of(told: ToldEffect, answer: Answer, analysis: Analysis) -> list[Size]:
    """Returns an estimate with its interval as given, and then in each refit on the same scale."""
    twins = twins_on_the_same_scale(told.effect, answer, analysis.refits, analysis.model)
    return [answer.change, *(twin.change for _, twin in twins)]


@dataclass(frozen=True)
class TriedRow:
    name: str
    status: str
    left: str  # The checks that warn or fail.
    sizes: tuple[str, ...]
    is_plan: bool = False
    counts: bool = True


@dataclass(frozen=True)
class TriedTable:
    effects: tuple[str, ...]  # The headings of their columns.
    rows: tuple[TriedRow, ...]
    note: str

    @property
    def header(self) -> list[str]:
        return ["Fit", "Verdict", "Problems left", *self.effects]

    @property
    def lines(self) -> list[list[str]]:
        return [
            [f"Plan: {row.name}" if row.is_plan else row.name, row.status, row.left, *row.sizes]
            for row in self.rows
        ]


def tried_table(analysis: Analysis, most_effects: int) -> TriedTable | None:
    if not analysis.refits:
        return None
    plan = None if analysis.verdict.plan is None else analysis.verdict.plan.refit
    shown = [told for told in analysis.leading_effects(most_effects) if told.lines]
    raised = [check.name for check in analysis.checks if check.raised]
    given = tuple(_marked(told.lines[0].size, told.effect) for told in shown)
    rows = [TriedRow("As given", analysis.status, _titles(raised), given)]
    for refit in analysis.refits:
        is_counted = counts(refit, plan)
        name = refit.name[0].upper() + refit.name[1:] if refit is not plan else refit.name
        sizes = tuple(_size_in(refit, told, analysis, with_interval=refit is plan) for told in shown)
        left = _titles(refit.remaining)
        rows.append(
            TriedRow(
                name if is_counted else f"{name} †", refit.status, left, sizes, refit is plan, is_counted
            )
        )
    notes = []
    if any(size.startswith("[") for row in rows for size in row.sizes):
        notes.append("[ ]: not clear in that fit.")
    if not all(row.counts for row in rows):
        notes.append("†: it fails a check that the plan does not, so it does not count.")
    headings = tuple(f"{shorten(told.variable, 24)}, {shorten(told.lines[0].change, 30)}" for told in shown)
    return TriedTable(headings, tuple(rows), " ".join(notes))


def _titles(checks: Sequence[str]) -> str:
    return ", ".join(TITLES[name].lower() for name in checks) or "none"


def _marked(size: str, effect: Effect) -> str:
    return f"[{size}]" if effect.is_clear is False else size


def _size_in(refit: Refit, told: ToldEffect, analysis: Analysis, with_interval: bool) -> str:
    """Spells an effect in the refit's own units, and names them where they are not the heading's."""
    lead = told.lines[0]
    renamed = {refit.candidate.renamed.get(each.expression) for each in told.effect.topic.inputs}
    effect = refit.effect(told.name) or next((each for each in refit.effects if each.name in renamed), None)
    if effect is None or not effect.main:
        return UNDEFINED
    answer = effect.twin_of(lead.answer) or max(effect.main, key=lambda each: abs(each.estimate))
    wording = Wording(analysis.source.variable_labels)
    line, response = wording.line(answer, effect.scale), wording.response(effect.scale)
    text = f"{line.size} ({line.interval})" if with_interval and line.interval else line.size
    if response != told.response and not effect.scale.is_a_chance:
        text += f" in {response}"
    if line.change != lead.change:
        text += f" for {line.change}"
    return _marked(text, effect)
