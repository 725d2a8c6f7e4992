"""The table of the coefficients before and after the plan."""

from regreport.analysis import Analysis
from regreport.invocation import flags, quoted
from regreport.words import p_value, short_labels, shorten, without_reference
from regreport.writers.grids.grid import Grid, left_out, numbers, texts
from regreport.writers.side_by_side import Pair, side_by_side

_COMPARED_LINES = 24


def before_and_after(analysis: Analysis) -> Grid:
    lines = side_by_side(analysis)
    shown = lines[:_COMPARED_LINES]
    columns = [texts("", short_labels(map(_label, shown), 44))]
    sides = {"Before": [line.before for line in shown], "After": [line.after for line in shown]}
    for title, side in sides.items():
        columns += [
            numbers(title, (e and e.estimate for e in side)),
            numbers("Std. error", (e and e.std_error for e in side)),
            numbers("p", (e and e.p_value for e in side), p_value),
        ]
    assert analysis.verdict.plan is not None
    plan = analysis.verdict.plan.refit
    changes_link = plan.problem.design.family.link != analysis.family.link
    note = left_out(len(shown), len(lines), "coefficients", "the plan's own report")
    if plan.candidate.power != 1 or plan.candidate.renamed or changes_link:
        note += "The two models are on different scales."
    return Grid("The coefficients in focus, before and after", columns, note)


def _label(pair: Pair) -> str:
    label = without_reference(pair.label)
    return f"{without_reference(pair.label_before)} → {label}" if pair.label_before else label


def commands(analysis: Analysis) -> Grid:
    """Returns the table of how each refit differs from the model as given."""
    refits = analysis.refits
    formulas = ("the same" if refit.formula == analysis.formula else refit.formula for refit in refits)
    columns = [
        texts("Refit", (refit.name for refit in refits)),
        texts("Formula", formulas),
        texts("Options", (shorten(" ".join(map(quoted, flags(refit.options))), 120) for refit in refits)),
    ]
    return Grid("How to repeat each refit", columns, "The JSON report has each whole command.")
