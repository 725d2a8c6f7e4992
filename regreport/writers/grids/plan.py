"""The tables of the conclusions, and of the coefficients before and after the plan."""

from regreport.analysis import Analysis
from regreport.verdict.wording.conclusions import Conclusion
from regreport.words import listing, p_value, percent, short_labels, without_reference
from regreport.writers.grids.grid import MOST_LINES, Cell, Column, Grid, even_digits, left_out, numbers, texts

_COMPARED_LINES = 24


def conclusions(analysis: Analysis, most: int = MOST_LINES, brief: bool = False) -> Grid:
    # A note that one line is left out would take the room of that line.
    shown = analysis.leading_conclusions(most + (len(analysis.conclusions) == most + 1))
    by_name = {coefficient.name: coefficient for coefficient in analysis.coefficients}
    fitted, level = [by_name[c.name] for c in shown], percent(1 - analysis.options.alpha)
    digits = even_digits(value for c in fitted for value in (c.estimate, c.ci_high - c.estimate))
    columns = [
        Column("", [Cell(c.status, badge=True) for c in shown], numeric=False),
        texts("", short_labels((c.label if c.term else "Mean" for c in fitted), 34)),
        numbers("Estimate", (c.estimate for c in fitted), digits),
        numbers(f"±\u00a0{level}", (c.ci_high - c.estimate for c in fitted), digits),
        numbers("p", (c.p_value for c in fitted), p_value),
        texts("In other fits", (c.finding[0].upper() + c.finding[1:] + "." for c in shown)),
    ]
    note = left_out(
        len(shown),
        len(analysis.conclusions),
        "conclusions",
        "“Does it matter?”" if most < MOST_LINES and not brief else "the JSON report",
    )
    note += _confounders(
        [c for c, own in zip(shown, fitted, strict=True) if own.term and own.p_value < analysis.options.alpha]
    )
    return Grid("Conclusions", columns, f"{note}Standard errors: {analysis.covariance.description}.")


def _confounders(significant: list[Conclusion]) -> str:
    if not significant:
        return ""
    first, *others = sorted(significant, key=lambda c: -c.robustness_value)[:4]
    further = f"; for {listing(f'{c.label} {percent(c.robustness_value)}' for c in others)}" * bool(others)
    return (
        f"To erase {first.label}, a confounder would have to explain {percent(first.robustness_value)} of "
        "what "
        f"is left of both it and the response{further}. "
    )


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
    return Grid(
        "The coefficients in focus, before and after",
        columns,
        note + "The scales differ, so compare signs and p-values." * rescaled,
    )
