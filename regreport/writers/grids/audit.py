"""The tables of an audit: its limits, and the model before and after."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from regreport.words import number, p_value, shorten
from regreport.writers.grids.grid import MOST_LINES, Grid, decimals, left_out, numbers, texts

if TYPE_CHECKING:
    from regreport.audit.result import Drift, Shift


def effects(drift: "Drift") -> Grid | None:
    return _shifts("Each effect, before and after", drift.effects, "Before", "After")


def in_new_rows(drift: "Drift") -> Grid | None:
    before, now = drift.rows
    titles = f"In {before:,} old rows", f"In {now - before:,} new rows"
    return _shifts("The new rows against the old", drift.in_new_rows, *titles)


def _shifts(caption: str, shifts: Sequence["Shift"], before: str, after: str) -> Grid | None:
    if not shifts:
        return None
    shown = sorted(shifts, key=lambda each: not each.moved)[:MOST_LINES]
    columns = [
        texts("", (shorten(each.subject.removeprefix("the "), 70) for each in shown)),
        numbers(before, (each.before for each in shown), number),
        numbers(after, (each.after for each in shown), number, marked=[each.moved for each in shown]),
        numbers("p of the change", (each.p_value for each in shown), p_value, [each.moved for each in shown]),
    ]
    more = f"Only {len(shown)} of {len(shifts):,} are shown. " if len(shown) < len(shifts) else ""
    return Grid(caption, columns, f"{more}A slope is for one unit. Each p allows for all that were compared.")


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
    note = left_out(len(shown), len(drift.coefficients), "coefficients")
    return Grid("Coefficients against the baseline", columns, note)


def overview(drift: "Drift") -> Grid:
    names, before, after = zip(*drift.overview, strict=True)
    columns = [texts("", names), texts("Before", before), texts("After", after)]
    return Grid("The fit and its checks against the baseline", columns)


def accepted(reasons: dict[str, str]) -> Grid | None:
    columns = [texts("Row", reasons), texts("Reason", reasons.values())]
    return Grid("Accepted rows", columns) if reasons else None
