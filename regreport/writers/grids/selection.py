"""The tables of a model search."""

from regreport.analysis import Analysis
from regreport.selection.search import Subset
from regreport.words import listing, p_value, shorten
from regreport.writers.grids.grid import MOST_LINES, Grid, decimals, left_out, numbers, texts


def search(analysis: Analysis) -> Grid | None:
    found = analysis.selection
    if found is None or found.steps == ():
        return None
    if found.steps is None:
        return _subsets(found.best or (), found.runners_up or (), found.selected)
    steps = found.steps[-MOST_LINES:]
    shares = {"R": "multiple_r", "R²": "r_squared", "Adj. R²": "adj_r_squared"}
    columns = [
        texts("Step", (f"{step.action.capitalize()} {shorten(step.term, 40)}" for step in steps)),
        *(
            numbers(title, [getattr(step, key) for step in steps], decimals(3))
            for title, key in shares.items()
        ),
        numbers("s", (step.sigma for step in steps)),
        numbers("R² change", (step.r_squared_change for step in steps), decimals(3)),
        numbers("F change", (step.f for step in steps), decimals(2)),
        texts("df", (f"{step.df}, {step.df_residual}" for step in steps)),
        numbers("p", (step.p_value for step in steps), p_value),
    ]
    rules = [f"enters at p < {found.p_enter:g}"] * (found.method != "backward") + [
        f"leaves at p > {found.p_remove:g}"
    ] * (found.method != "forward")
    return Grid(
        "Steps",
        columns,
        left_out(len(steps), len(found.steps), "steps")
        + f"A term {listing(rules)}, by the classical partial F.",
    )


def _subsets(best: tuple[Subset, ...], runners_up: tuple[Subset, ...], selected: tuple[str, ...]) -> Grid:
    near = [m for m in runners_up if abs(len(m.terms) - len(selected)) <= 2]
    models = sorted([*best, *near], key=lambda model: (len(model.terms), model not in best))
    chosen = [model.terms == selected for model in models]
    columns = [
        texts("Size", (len(m.terms) if m in best else "" for m in models)),
        texts("Terms", (", ".join(m.terms) for m in models), chosen),
        numbers("R²", (m.r_squared for m in models), decimals(3)),
        numbers("Adj. R²", (m.adj_r_squared for m in models), decimals(3)),
        numbers("Cp", (m.cp for m in models), decimals(1)),
        numbers("AIC", (m.aic_p for m in models), decimals(1)),
        numbers("SBC", (m.sbc_p for m in models), decimals(1), chosen),
        numbers("PRESS", (m.press for m in models)),
    ]
    note = (
        "Marked: the lowest SBC, which is chosen. "
        if selected
        else "The intercept alone has a lower SBC than any of these. "
    )
    return Grid(
        "The best subset of each size, and its runners-up",
        columns,
        note + left_out(len(near), len(runners_up), "runners-up"),
    )
