"""Decides how much page one shows, so that it stays one page of a PDF. Heights are rough lines of text."""

import math
from dataclasses import dataclass

from regreport.analysis import Analysis
from regreport.formula.parts import logged
from regreport.writers.overview import EffectTable, TriedTable, effect_table, tried_table

_PAGE_LINES = 56
_PLOT_LINES, _ROW_OF_PLOTS, _WORTH_A_SIDE, _AROUND_A_TABLE = 15, 15, 7, 6
_MOST_EFFECTS, _FEWEST_EFFECTS, _EFFECTS_IN_REFITS = 20, 3, 3
_ROWS_IN_SMALL_TYPE = 3
_ROWS_OF_AN_EFFECT = (6, _ROWS_IN_SMALL_TYPE, 1)
_LONGEST_COMMAND = 330
_SAVED_BY_SMALL_TYPE = 9


@dataclass(frozen=True)
class PageOne:
    effects: EffectTable | None
    tried: TriedTable | None
    next_steps: tuple[str, ...]
    plots: int
    has_side: bool  # Its plots stand beside long findings, and else in a row.
    has_means: bool
    is_crowded: bool  # It needs smaller type.


def lay_out_page_one(analysis: Analysis) -> PageOne:
    tried, steps = tried_table(analysis, _EFFECTS_IN_REFITS), _next_steps(analysis)
    findings = [f"{check.summary} {check.advice or ''}" for check in analysis.checks if check.raised]
    beside_a_plot = 3.5 + sum(_lines(text, 68) + 0.8 for text in findings)
    has_side = beside_a_plot >= _WORTH_A_SIDE
    below = max(beside_a_plot, _PLOT_LINES) if has_side else beside_a_plot + _ROW_OF_PLOTS
    room = (
        _PAGE_LINES
        - _height_of_the_opening(analysis, steps)
        - _height_of_what_was_tried(analysis, tried)
        - below
    )
    effects = _fitting_table(analysis, room)
    room -= _height_of_the_effects(effects)
    levels = sum(map(len, analysis.means.values()))
    is_in_logs = logged(analysis.design.response) is not None  # Its means would mislead beside percentages.
    has_means = bool(levels) and not is_in_logs and room >= levels + _AROUND_A_TABLE
    plots = 3
    if has_side:
        plots = 2 if beside_a_plot >= 1.5 * _PLOT_LINES and below + room >= 2 * _PLOT_LINES else 1
    return PageOne(effects, tried, steps, plots, has_side, has_means, is_crowded=room < 0)


def _next_steps(analysis: Analysis) -> tuple[str, ...]:
    """Returns the advice on the leading finding, unless that is the plan's; and then the plan's steps."""
    lead = analysis.checks[0]
    if analysis.status == "pass" and analysis.effects:
        caveat = ", and with any remark under it" if any(told.detail for told in analysis.effects) else ""
        return (f"No check calls for a change. Quote each effect with its interval{caveat}.",)
    advice = [lead.advice] if lead.raised and lead.advice and not lead.planned else []
    if (plan := analysis.plan) is None:
        return tuple(advice)
    opening = "The plan, which is the refit that helps most:"
    closing = [] if plan.status == "fail" else ["Then quote the effects from its report."]
    return (*advice, opening, *(step.text for step in plan.steps), *closing)


def _fitting_table(analysis: Analysis, room: float) -> EffectTable | None:
    """Returns the fullest table that fits. Comparisons give way first, then type size, and last effects."""
    count = min(len(analysis.effects), _MOST_EFFECTS)
    for rows in _ROWS_OF_AN_EFFECT:
        table = effect_table(analysis, count, rows)
        saved = _SAVED_BY_SMALL_TYPE if rows == _ROWS_IN_SMALL_TYPE else 0
        if _height_of_the_effects(table) <= room + saved:
            return table
    while count > _FEWEST_EFFECTS and _height_of_the_effects(table) > room + _SAVED_BY_SMALL_TYPE:
        count -= 1
        table = effect_table(analysis, count, 1)
    return table


def _lines(text: str, width: int) -> int:
    return math.ceil(len(text) / width)


def _height_of_the_opening(analysis: Analysis, steps: tuple[str, ...]) -> float:
    facts = _lines(analysis.formula[:260], 85) + _lines(analysis.weighting, 130) + bool(analysis.modelled)
    verdict = 1.25 * _lines(analysis.headline, 82) + _lines(analysis.consequences, 110)
    return facts + verdict + _lines(" ".join(steps), 105)


def _height_of_the_effects(table: EffectTable | None) -> float:
    if table is None:
        return 0
    notes = sum(0.8 * _lines(each.detail, 120) for each in table.effects)
    width = 24 if table.ratio else 36
    return (
        5
        + sum(0.15 + _lines(row.change or " ", width) for each in table.effects for row in each.rows)
        + notes
    )


def _height_of_what_was_tried(analysis: Analysis, tried: TriedTable | None) -> float:
    if tried is None:
        return 0
    height = 4.5 + sum(
        max(_lines(row.name, 34), _lines(row.left, 30), *(_lines(size, 18) for size in row.sizes))
        for row in tried.rows
    )
    if (plan := analysis.plan) is not None:
        height += 2 + 0.8 * _lines((plan.command or plan.formula)[:_LONGEST_COMMAND], 115)
    return height
