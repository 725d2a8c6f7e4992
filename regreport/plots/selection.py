"""The criteria of a model search, against the number of coefficients."""

import numpy as np

from regreport.analysis import Analysis
from regreport.plots import style
from regreport.plots.marked import MarkedRows
from regreport.plots.panel import Drawing, Panel, padded
from regreport.selection.search import Selection, Subset
from regreport.words import number

CRITERIA = {
    "cp": "Mallows' Cp",
    "adj_r_squared": "Adjusted R²",
    "aic_p": "AIC",
    "sbc_p": "SBC",
    "press": "PRESS",
}
_EXPECTED = {"cp": "a model near or below the line.", "adj_r_squared": "a model near the top."}


def main_models(search: Selection) -> tuple[Subset, ...]:
    return search.best or search.path or ()


def criterion(analysis: Analysis, marked: MarkedRows, name: str) -> Drawing:
    search = analysis.selection
    assert search is not None
    main, others = (
        np.array([(m.p, getattr(m, name)) for m in subsets]).reshape(-1, 2)
        for subsets in (main_models(search), search.runners_up or ())
    )
    panel = Panel("Coefficients, p", CRITERIA[name])
    values = np.r_[main[:, 1], others[:, 1]]
    capped = name == "cp" and np.nanmax(values) > 5 * main[:, 0].max() > 1.5 * np.nanmin(values)
    # Badly biased models would flatten the part of the Cp plot that matters.
    view = values[values <= 5 * main[:, 0].max()] if capped else values
    panel.limits(padded(main[:, 0], margin=0.1), padded(view, main[:, 0] if name == "cp" else []))
    panel.whole_x = True
    panel.axes.plot(
        *others.T, "o", markersize=3.5, color=style.MUTED, markerfacecolor="none", markeredgewidth=0.6
    )
    panel.axes.plot(*main.T, "o-", markersize=3.5, color=style.BLUE)
    if name == "cp":
        panel.line(panel.axes.get_xlim(), panel.axes.get_xlim(), "--")
        panel.note("Cp = p", main[:, 0].max(), main[:, 0].max())
    models = (*main_models(search), *(search.runners_up or ()))
    chosen = next((m for m in models if m.terms == search.selected), None)
    shown = "no term was chosen."
    if chosen is not None:
        panel.axes.plot([chosen.p], [getattr(chosen, name)], "D", markersize=5.5, color=style.VERMILION)
        shown = f"the chosen model (◆) has {number(getattr(chosen, name), 4)} at p = {chosen.p}."
    if capped:
        shown += " Higher values are off the scale."
    return panel.finish(_EXPECTED.get(name, "a model near the bottom."), shown)
