"""How a finding names unusual rows, and what it advises on them."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from regreport.arrays import Array
from regreport.invocation import quoted
from regreport.verdict.evidence.unusual import Removal
from regreport.verdict.model import Model
from regreport.verdict.phrases import name_rows

_MOST_NUMBERS, _MOST_LABELS, _MOST_FLAGS = 10, 5, 3


def in_brief(rows: Removal) -> str:
    return name_rows(rows.model.design, _worst_first(rows))


def in_full(rows: Removal) -> str:
    design = rows.model.design
    return name_rows(design, _worst_first(rows), _MOST_NUMBERS if design.labels is None else _MOST_LABELS)


def _worst_first(rows: Removal) -> Array:
    return np.asarray(rows.positions[np.argsort(-np.abs(rows.residuals[rows.positions]), kind="stable")])


def numbers_of(model: Model, positions: Array) -> tuple[int, ...]:
    return tuple(np.unique(model.design.rows[positions]).tolist())


def advise_on(rows: Removal) -> str:
    numbers = numbers_of(rows.model, rows.positions)
    if len(numbers) > _MOST_NUMBERS:
        return (
            "Find out what these rows have in common; the report lists them. If they are right, report the "
            "fit with and without them."
        )
    them = "it" if len(numbers) == 1 else "them"
    how = "with an --exclude for each"
    if len(numbers) <= _MOST_FLAGS:
        how = " ".join(f"--exclude {quoted(label)}" for label in to_exclude(rows.model, numbers))
    return (
        f"Check {'that row' if len(numbers) == 1 else 'those rows'} against the source. Correct a mistake; "
        f"otherwise keep {them}, and report the fit "
        f"without {them} too ({how})."
    )


def to_exclude(model: Model, rows: Sequence[int]) -> list[str]:
    """Returns what --exclude takes for each row: its label if that is its alone, and else its number."""
    table, column = model.problem.table, model.problem.options.id
    if column is None or (labels := table.labels(column)) is None:
        return list(map(str, rows))
    uses = Counter(labels)
    own = labels[table.rows.searchsorted(rows)]
    return [
        label if label and uses[label] == 1 else f"row {row}" if uses[str(row)] else str(row)
        for row, label in zip(rows, own, strict=True)
    ]
