"""The tables of a model search."""

from regreport.analysis import Analysis
from regreport.selection.search import Subset
from regreport.words import p_value, shorten
from regreport.writers.grids.grid import MOST_LINES, Grid, decimals, left_out, numbers, texts


def search(analysis: Analysis) -> Grid | None:
    selection = analysis.selection
    if selection is None or selection.steps == ():
        return None
    if selection.steps is None:
        return _subsets(selection.best or (), selection.runners_up or (), selection.selected)
    steps = selection.steps[-MOST_LINES:]
    columns = [
        texts("Step", (f"{step.action.capitalize()} {shorten(step.term, 40)}" for step in steps)),
        numbers("R", (step.multiple_r for step in steps), decimals(3)),
        numbers("R²", (step.r_squared for step in steps), decimals(3)),
        numbers("Adj. R²", (step.adj_r_squared for step in steps), decimals(3)),
        numbers("s", (step.sigma for step in steps)),
        numbers("R² change", (step.r_squared_change for step in steps), decimals(3)),
        numbers("F change", (step.f for step in steps), decimals(2)),
        texts("df", (f"{step.df}, {step.df_residual}" for step in steps)),
        numbers("p", (step.p_value for step in steps), p_value),
    ]
    enters, leaves = f"enters at p < {selection.p_enter:g}", f"leaves at p > {selection.p_remove:g}"
    rule = {"forward": enters, "backward": leaves}.get(selection.method, f"{enters} and {leaves}")
    note = left_out(len(steps), len(selection.steps), "steps") + f"A term {rule}, by the classical partial F."
    return Grid("Steps", columns, note)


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
    note = "Marked: the lowest SBC, which is chosen. "
    if not selected:
        note = "The intercept alone has a lower SBC than any of these. "
    note += left_out(len(near), len(runners_up), "runners-up")
    return Grid("The best subset of each size, and its runners-up", columns, note)
