"""Value labels and variable labels, as SPSS and Stata keep them."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from regreport.reading.cells import StoredColumn
from regreport.reading.columns import Numbers
from regreport.reading.numbers import MISSING, missing_codes
from regreport.words import exact, listing

_NO_ANSWER = re.compile(
    r"\b(refus|declined|missing|unknown|do(n.?t| not) know|can.?t (say|choose)|no (answer|response|opinion)"
    r"|prefer not|not (applicable|asked|answered|ascertained|stated|in universe)|inapplicable|skipped"
    r"|keine angabe|wei(ß|ss) nicht|verweigert|ne sait pas|no (sabe|contesta))|^(dk|na|n/a|niu|iap)\b",
    re.IGNORECASE,
)


def labelled_column(
    name: str, cells: pd.Series, labels: Mapping[Any, str], na: Collection[str]
) -> StoredColumn:
    """Returns a factor in the order of its codes if every known value has a label, or else the values."""
    numeric = cells.dtype.kind in "fiu"
    absent = [code for code, label in labels.items() if label in na]
    cells = cells.mask(cells.isin([*absent, *(missing_codes(na) if numeric else ["", *na])]))
    codes = np.sort(cells.dropna().unique()).tolist()
    named = [code for code in codes if code in labels]
    if named and len(named) == len(codes):
        uses = Counter(labels[code] for code in codes)
        texts = [
            labels[code] if uses[labels[code]] == 1 and labels[code] else f"{labels[code]} ({code})".strip()
            for code in codes
        ]
        factor = pd.Series(pd.Categorical(cells, categories=codes).rename_categories(texts))
        return StoredColumn(factor, np.array(codes, dtype=float) if numeric else None)
    if not (named and numeric):
        return StoredColumn(cells)
    legend = _legend((code, labels[code]) for code in named)
    return StoredColumn(
        cells,
        caution=f"Only some values of {name} have labels ({legend}), so it is read as numbers. "
        "Give --na for a code that means missing.",
    )


def as_codes(
    name: str, column: StoredColumn, note: Callable[[str], None], warn: Callable[[str], None]
) -> Numbers:
    assert column.codes is not None
    pairs = list(zip(column.codes, column.cells.cat.categories, strict=True))
    note(f"As a number, {name} is its codes: {_legend(pairs)}.")
    if unanswered := [(code, label) for code, label in pairs if means_no_answer(label)]:
        options = " ".join(f"--na={exact(code)}" for code, _ in unanswered[:6])
        warn(f"{name} is used as numbers, with {_legend(unanswered)}. If that means missing, give {options}.")
    return Numbers(np.append(column.codes, np.nan)[column.cells.cat.codes.to_numpy()])


def means_no_answer(label: str) -> bool:
    return label.lower() in {*MISSING, "?"} - {"none"} or bool(_NO_ANSWER.search(label))


def variable_labels(described: Iterable[tuple[str, Any]]) -> dict[str, str]:
    """Returns the labels by their column's name, without those that are empty or repeat the name."""
    labels = {name: " ".join(label.split()) for name, label in described if isinstance(label, str)}
    return {name: label for name, label in labels.items() if label and label != name}


def _legend(pairs: Iterable[tuple[float, str]]) -> str:
    return listing(f"{exact(code)} = {label}" for code, label in pairs)
