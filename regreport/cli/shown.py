"""A verdict and an audit as the terminal shows them."""

import math
from typing import TYPE_CHECKING

from regreport.cli.terminal import inform, say, table, wrapped
from regreport.words import count, fixed, number, percent, printable

if TYPE_CHECKING:
    from regreport.analysis import Analysis
    from regreport.audit.result import AuditResult
    from regreport.measures.prediction import Predictions

_MOST_NEW_ROWS, _MOST_EFFECTS = 10, 8


def show_verdict(analysis: "Analysis") -> None:
    design = analysis.design
    say(
        printable(
            f"{design.formula}  ({count(design.n, 'row')}, {design.dropped.total:,} dropped, "
            f"{analysis.family.explained} {fixed(analysis.summary.r_squared, 3)})"
        )
    )
    for line in (analysis.modelled, analysis.left_out, analysis.weighting):
        if line:
            say(wrapped(line[0].upper() + line[1:], 0))
    say(f"\n{wrapped(f'{analysis.headline} {analysis.consequences}'.strip(), 0)}\n")
    table((c.status, c.name, c.summary) for c in analysis.shown_checks)
    _show_effects(analysis)
    for check in analysis.checks:
        if check.raised and check.advice and not check.planned:
            say(f"\n{wrapped(f'Next, for {check.title.lower()}: {check.advice}', 0)}")
    if (plan := analysis.plan) is not None:
        say("\nThe plan:")
        for place, step in enumerate(plan.steps, 1):
            say(f"  {place}. {wrapped(step.text, 5)}")
        say(f"  {printable(plan.command or plan.formula)}\n{wrapped(plan.summary, 0)}")
    for note in analysis.source.notes:
        if "a guess" in note:
            inform(note)
    _show_comparison(analysis)
    if analysis.predictions is not None:
        _show_predictions(analysis.predictions, 1 - analysis.options.alpha)
    for doubt in analysis.doubts_in_new_rows:
        inform(doubt)


def _show_comparison(analysis: "Analysis") -> None:
    if (test := analysis.comparison) is None or math.isnan(test.f):
        return
    is_normal = math.isinf(analysis.covariance.df)
    statistic = f"χ² = {fixed(test.f * test.df)}" if is_normal else f"F = {fixed(test.f)}"
    say(printable(f"Against {test.formula}: {statistic} on {test.df} df, p = {test.p_value:.3g}."))


def _show_effects(analysis: "Analysis") -> None:
    shown = analysis.leading_effects(_MOST_EFFECTS)
    if shown:
        say("\nEffects:")
    for effect in shown:
        say(f"  {wrapped(effect.summary, 4)}")
    if len(shown) < len(analysis.effects):
        say(f"  The JSON report has all {len(analysis.effects):,}; --focus chooses among them.")


def _show_predictions(predictions: "Predictions", level: float) -> None:
    rows = predictions.rows
    made = [row for row in rows if not row.problem]
    outside = [row for row in rows if row.extrapolation]
    if made:
        subject = "a new case" if predictions.are_for_cases else "the mean"
        say(f"\nPredictions, with {percent(level)} intervals for {subject}:")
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
        say(printable(f"  {row.label}: {number(row.fitted, 4)} ({interval}){remark}"))
    if len(made) > _MOST_NEW_ROWS:
        say(f"  The JSON report has all {len(made):,}, with {count(len(outside), 'extrapolation')}.")
    for row in [row for row in rows if row.problem][:_MOST_NEW_ROWS]:
        inform(f"New row {row.row} is not predicted: {row.problem}.")


def show_audit(name: str, audit: "AuditResult") -> None:
    say(printable(f"{name}: {audit.summary}"))
    # A check that passes has nothing to add, unless the policy had a hand in it.
    table(
        (
            i.status,
            i.name,
            "" if i.kind == "check" and i.status == "pass" and "policy" not in i.message else i.message,
        )
        for i in audit.items
    )
