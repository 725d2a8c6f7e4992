"""The tables of an audit: its limits, and the model before and after."""

from typing import TYPE_CHECKING

from regreport.words import p_value, shorten
from regreport.writers.grids.grid import MOST_LINES, Grid, decimals, left_out, numbers, texts

if TYPE_CHECKING:
    from regreport.audit.result import Drift


def coefficients(drift: "Drift") -> Grid:
    shown = [c for c in drift.coefficients if c.notable or len(drift.coefficients) <= MOST_LINES][:MOST_LINES]
    columns = [
        texts("", (shorten(c.name, 60) for c in shown)),
        numbers("Before", (c.before for c in shown)),
        numbers("After", (c.after for c in shown)),
        numbers("Shift, in old errors", (c.shift for c in shown), decimals(2), [c.moved for c in shown]),
        numbers("p before", (c.p_before for c in shown), p_value),
        numbers("p after", (c.p_after for c in shown), p_value),
        texts("", (c.remark for c in shown)),
    ]
    return Grid(
        "Coefficients against the baseline",
        columns,
        left_out(len(shown), len(drift.coefficients), "coefficients"),
    )


def overview(drift: "Drift") -> Grid:
    names, before, after = zip(*drift.overview, strict=True)
    return Grid(
        "The fit and its checks against the baseline",
        [texts("", names), texts("Before", before), texts("After", after)],
    )


def accepted(reasons: dict[str, str]) -> Grid | None:
    return (
        Grid("Accepted rows", [texts("Row", reasons), texts("Reason", reasons.values())]) if reasons else None
    )
