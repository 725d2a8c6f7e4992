"""The frame behind fitted results. statsmodels keeps the user's own, who may have changed it since."""

from typing import Any

import numpy as np
import pandas as pd

from regreport.arrays import Array
from regreport.options import FileOptions
from regreport.reading.frames import frame_table
from regreport.reading.table import Source, Table


def fitted_table(data: Any, used: Array, missing: Array) -> Table:
    """Its rows are those that the model was given, in that order; `used` and `missing` are positions."""
    rows, name = len(used) + len(missing), "the fitted results"
    names = [str(data.ynames), *map(str, data.xnames)]
    frame = getattr(data, "frame", None)
    if isinstance(frame, dict):
        frame = pd.DataFrame({key: value for key, value in frame.items() if np.shape(value) == (rows,)})
    if isinstance(frame, pd.DataFrame) and not frame.empty:
        frame = _in_fitted_order(frame, data.row_labels, used, missing) if len(frame) == rows else None
        if frame is not None:
            frame = _with_fitted_values(
                frame, dict(zip(names, [data.endog, *data.exog.T], strict=True)), used
            )
        if frame is not None:
            return frame_table(frame, Source(name), FileOptions())
        name += ", whose frame no longer has the rows of the fit"
    frame = pd.DataFrame(np.column_stack([data.endog, data.exog]), used, names).reindex(range(rows))
    return frame_table(frame, Source(name), FileOptions())


def _in_fitted_order(frame: pd.DataFrame, labels: Any, used: Array, missing: Array) -> pd.DataFrame | None:
    if labels is None or frame.index[used].equals(labels):
        return frame
    if not frame.index.is_unique or ((found := frame.index.get_indexer(labels)) < 0).any():
        return None
    order = np.empty(len(frame), dtype=int)
    order[used], order[missing] = found, np.setdiff1d(np.arange(len(frame)), found)
    return frame.iloc[order]


def _with_fitted_values(frame: pd.DataFrame, fitted: dict[str, Array], used: Array) -> pd.DataFrame | None:
    """A column that was overwritten gets its values back. If all differ, the rows have moved."""
    shared = [n for n in fitted if list(frame.columns).count(n) == 1 and frame[n].dtype.kind in "fiu"]
    changed = [
        name
        for name in shared
        if not np.array_equal(frame[name].to_numpy(float, na_value=np.nan)[used], fitted[name])
    ]
    if changed and changed == shared:
        return None
    return frame.assign(
        **{name: pd.Series(fitted[name], used).reindex(range(len(frame))).to_numpy() for name in changed}
    )
