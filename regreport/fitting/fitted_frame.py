"""The frame behind fitted results. statsmodels keeps the user's own, who may have changed it since."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from regreport.arrays import Array
from regreport.options import FileOptions
from regreport.reading.frames import frame_table
from regreport.reading.table import Source, Table

_NAMES = re.compile(r"""Q\(["'](.+?)["']\)|`(.+?)`|([^\W\d]\w*)""")


def fitted_table(data: Any, used: Array, missing: Array) -> Table:
    """Its rows are those that the model was given, in that order; `used` and `missing` are positions."""
    rows, name = len(used) + len(missing), "the fitted results"
    names = [str(data.ynames), *map(str, data.xnames)]
    frame = getattr(data, "frame", None)
    if isinstance(frame, dict):
        frame = pd.DataFrame({key: value for key, value in frame.items() if np.shape(value) == (rows,)})
    if isinstance(frame, pd.DataFrame) and not frame.empty:
        fitted = dict(zip(names, [data.endog, *data.exog.T], strict=True))
        for arranged in _arrangements(frame, data.row_labels, used, missing) if len(frame) == rows else ():
            if _rows_match(arranged, fitted, used):
                return frame_table(_restored(arranged, fitted, used), Source(name), FileOptions())
        name += ", whose frame no longer has the rows of the fit"
    frame = pd.DataFrame(np.column_stack([data.endog, data.exog]), used, names).reindex(range(rows))
    return frame_table(frame, Source(name), FileOptions())


def _arrangements(frame: pd.DataFrame, labels: Any, used: Array, missing: Array) -> Iterator[pd.DataFrame]:
    """Sorted back by its index, and as it stands, since the index may be what has changed."""
    moved = labels is not None and frame.index.is_unique and not frame.index[used].equals(labels)
    if moved and labels.nlevels == frame.index.nlevels and labels.is_unique:
        found = frame.index.get_indexer(labels)
        if (found >= 0).all():
            order = np.empty(len(frame), dtype=int)
            order[used], order[missing] = found, np.setdiff1d(np.arange(len(frame)), found)
            yield frame.iloc[order]
    yield frame


def _numbers(frame: pd.DataFrame, name: str, used: Array) -> Array | None:
    if list(frame.columns).count(name) != 1 or frame[name].dtype.kind not in "fiu":
        return None
    return np.asarray(frame[name].to_numpy(float, na_value=np.nan)[used])


def _rows_match(frame: pd.DataFrame, fitted: dict[str, Array], used: Array) -> bool:
    """No column holds its fitted values in another order, and the response still follows its column."""
    follows = {}
    for name, values in fitted.items():
        sources = [name] if name in frame else [word for word in set(names_in_code(name)) if word in frame]
        if len(sources) != 1 or (now := _numbers(frame, sources[0], used)) is None:
            continue
        if np.array_equal(now, values):
            follows[name] = True
        elif name in frame and np.array_equal(np.sort(now), np.sort(values)):
            return False
        else:
            follows[name] = _is_smooth(now, values)
    return follows.get(next(iter(fitted)), not follows or any(follows.values()))


def _is_smooth(x: Array, y: Array) -> bool:
    """Whether y, sorted by x, seldom turns, as a log or a power does. In shuffled rows it turns at most."""
    order = np.lexsort((y, x))
    means = np.add.reduceat(y[order], starts := np.flatnonzero(np.diff(x[order], prepend=np.nan) != 0))
    steps = np.sign(np.diff(means / np.diff(starts, append=len(x))))
    return bool(np.count_nonzero(np.diff(steps[steps != 0])) <= max(len(starts) // 20, 1))


def _restored(frame: pd.DataFrame, fitted: dict[str, Array], used: Array) -> pd.DataFrame:
    """A column that was overwritten gets its fitted values back."""
    for name, values in fitted.items():
        if (now := _numbers(frame, name, used)) is not None and not np.array_equal(now, values):
            frame = frame.copy(deep=False)
            frame[name] = pd.Series(values, used).reindex(range(len(frame))).to_numpy()
    return frame


def names_in_code(code: str) -> list[str]:
    """The words of a formula's code that may name columns. The code is the user's, and is never run here."""
    return ["".join(groups) for groups in _NAMES.findall(code)]
