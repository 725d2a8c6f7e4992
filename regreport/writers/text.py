"""Writes a report as the command prints it."""

import math
from collections.abc import Iterable

from regreport.analysis import Analysis
from regreport.measures.prediction import Predictions
from regreport.words import count, fixed, number, percent, printable
from regreport.writers.overview import effect_table, tried_table

_MOST_NEW_ROWS, _MOST_EFFECTS, _ROWS_OF_AN_EFFECT, _EFFECTS_IN_REFITS = 10, 15, 4, 2
_WIDEST_NAME = 24


class Style:
    """Lays out plain text, in which a finding stays one line. The terminal's subclass wraps and colours."""

    def wrapped(self, text: str, indent: int = 0) -> str:
        return printable(text)

    def status(self, status: str) -> str:
        return status.upper()

    def findings(self, lines: Iterable[tuple[str, str, str]]) -> list[str]:
        """Lays out a status, a name and a text on each line."""
        listed = list(lines)
        width = min(max(len(name) for _, name, _ in listed), _WIDEST_NAME)
        return [
            f"  {self.status(status)}  {printable(name):{width}}  {self.wrapped(text, width + 10)}".rstrip()
            for status, name, text in listed
        ]


def to_text(analysis: Analysis, style: Style) -> str:
    design = analysis.design
    heading = (
        f"{design.formula}  ({count(design.n, 'row')}, {design.dropped.total:,} dropped, "
        f"{analysis.family.explained} {fixed(analysis.summary.r_squared, 3)})"
    )
    facts = (line for line in (analysis.modelled, analysis.left_out, analysis.weighting) if line)
    paragraphs = [
        [printable(heading), *(style.wrapped(line[0].upper() + line[1:]) for line in facts)],
        [style.wrapped(f"{analysis.headline} {analysis.consequences}".strip())],
        style.findings((check.status, check.name, check.summary) for check in analysis.shown_checks),
    ]
    if (effects := effect_table(analysis, _MOST_EFFECTS, _ROWS_OF_AN_EFFECT)) is not None:
        paragraphs.append(
            _table("Effects:", effects.header, effects.lines, [*effects.details, effects.note], style)
        )
    if (tried := tried_table(analysis, _EFFECTS_IN_REFITS)) is not None:
        paragraphs.append(_table("What was tried:", tried.header, tried.lines, [tried.note], style))
    for check in analysis.checks:
        if check.raised and check.advice and not check.planned:
            paragraphs.append([style.wrapped(f"Next, for {check.title.lower()}: {check.advice}")])
    if (plan := analysis.plan) is not None:
        steps = (f"  {place}. {style.wrapped(step.text, 5)}" for place, step in enumerate(plan.steps, 1))
        paragraphs.append(
            ["The plan:", *steps, f"  {printable(plan.command or plan.formula)}", style.wrapped(plan.summary)]
        )
    paragraphs += [_comparison(analysis), _predictions(analysis.predictions, 1 - analysis.options.alpha)]
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)


def _table(
    title: str, header: list[str], lines: list[list[str]], notes: list[str], style: Style
) -> list[str]:
    cells = [list(map(printable, line)) for line in (header, *lines)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    aligned = ("  " + "  ".join(map(str.ljust, line, widths)).rstrip() for line in cells)
    return [title, *aligned, *(f"  {style.wrapped(note, 2)}" for note in notes if note)]


def _comparison(analysis: Analysis) -> list[str]:
    if (test := analysis.comparison) is None or math.isnan(test.f):
        return []
    is_normal = math.isinf(analysis.covariance.df)
    statistic = f"χ² = {fixed(test.f * test.df)}" if is_normal else f"F = {fixed(test.f)}"
    return [printable(f"Against {test.formula}: {statistic} on {test.df} df, p = {test.p_value:.3g}.")]


def _predictions(predictions: Predictions | None, level: float) -> list[str]:
    if predictions is None or not (made := [row for row in predictions.rows if not row.problem]):
        return []
    subject = "a new case" if predictions.are_for_cases else "the mean"
    lines = [f"Predictions, with {percent(level)} intervals for {subject}:"]
    for row in made[:_MOST_NEW_ROWS]:
        ends = (row.pi_low, row.pi_high) if predictions.are_for_cases else (row.ci_low, row.ci_high)
        interval = " to ".join(number(end, 4) for end in ends)
        remark = ", an extrapolation" if row.extrapolation else ""
        if predictions.response is not None:
            remark += (
                f"; {predictions.response} has a median of {number(row.median_response, 4)} "
                f"({number(row.response_pi_low, 4)} to {number(row.response_pi_high, 4)}) and a mean of "
                f"{number(row.mean_response, 4)}"
            )
        lines.append(printable(f"  {row.label}: {number(row.fitted, 4)} ({interval}){remark}"))
    if len(made) > _MOST_NEW_ROWS:
        outside = sum(bool(row.extrapolation) for row in made)
        lines.append(f"  The JSON report has all {len(made):,}, with {count(outside, 'extrapolation')}.")
    return lines
