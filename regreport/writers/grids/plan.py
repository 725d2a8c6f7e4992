"""The table of the coefficients before and after the plan."""

from regreport.analysis import Analysis
from regreport.words import p_value, short_labels, without_reference
from regreport.writers.grids.grid import Grid, left_out, numbers, texts

_COMPARED_LINES = 24


def before_and_after(analysis: Analysis) -> Grid:
    lines = analysis.improved_coefficients
    shown = lines[:_COMPARED_LINES]
    columns = [texts("", short_labels((without_reference(line.label) for line in shown), 44))]
    for title, side in (
        ("Before", [line.before for line in shown]),
        ("After", [line.after for line in shown]),
    ):
        columns += [
            numbers(title, (e and e.estimate for e in side)),
            numbers("Std. error", (e and e.std_error for e in side)),
            numbers("p", (e and e.p_value for e in side), p_value),
        ]
    plan = analysis.verdict.plan
    rescaled = plan is not None and (plan.candidate.power != 1 or bool(plan.candidate.renamed))
    note = left_out(len(shown), len(lines), "coefficients", "the plan's own report")
    if rescaled or (plan is not None and plan.problem.design.family.link != analysis.family.link):
        note += "The scales differ. “Effects” compares the two models in your own units."
    return Grid("The coefficients in focus, before and after", columns, note)
