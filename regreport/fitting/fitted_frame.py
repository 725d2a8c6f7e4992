"""Recovers the frame behind fitted results. statsmodels keeps the user's own, which may have changed."""

import contextlib
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from regreport.arrays import Array
from regreport.exceptions import DataError, RegreportError
from regreport.formula.evaluate import Evaluator
from regreport.formula.functions import check_functions
from regreport.formula.syntax import parse_expression
from regreport.options import FileOptions
from regreport.reading.frames import frame_table
from regreport.reading.table import Source, Table
from regreport.threads import ignoring_warnings

_NAMES = re.compile(r"""Q\(["'](.+?)["']\)|`(.+?)`|([^\W\d]\w*)""")


def fitted_table(data: Any, response: str, y: Array, used: Array, missing: Array) -> Table:
    """Returns the rows that the model was given, in that order. `used` and `missing` are positions."""
    rows = len(used) + len(missing)
    name = "the fitted results"
    names = [response, *column_names(data)]
    frame = getattr(data, "frame", None)
    if isinstance(frame, dict):
        frame = pd.DataFrame({key: value for key, value in frame.items() if np.shape(value) == (rows,)})
    if isinstance(frame, pd.DataFrame) and not frame.empty:
        fitted = dict(zip(names, [y, *data.exog.T], strict=True))
        for arranged in _arrangements(frame, data.row_labels, used, missing):
            if _rows_match(arranged, data, fitted, used):
                return frame_table(_restored(arranged, fitted, used), Source(name), FileOptions())
        name += ", whose frame no longer has the rows of the fit"
    frame = pd.DataFrame(np.column_stack([y, data.exog]), used, names)
    table = frame_table(frame.reindex(range(rows)), Source(name), FileOptions())
    if data.row_labels is not None:  # Those of the rows that statsmodels dropped are lost.
        table.frame = frame.set_axis(data.row_labels)
    return table


def column_names(data: Any) -> list[str]:
    """Returns the names of the design's columns, without the alpha that a negative binomial adds."""
    return [str(name) for name in data.xnames[: data.exog.shape[1]]]


def column_holding(table: Table, used: Array, values: Array, name: str) -> tuple[Table, str]:
    """Returns the table and its first column with these values in the used rows. Failing any, adds one."""
    for own, cells in zip(table.names, table.cells, strict=True):
        is_number = cells.dtype.kind in "fiu" and table.names.count(own) == 1
        if is_number and np.allclose(cells.to_numpy(float, na_value=np.nan)[used], values, 1e-12, 0):
            return table, own
    while table.has(name):
        name += "_fitted"
    return with_columns(table, {name: values}, used + 1), name


def with_columns(table: Table, columns: Mapping[str, Any], rows: Array) -> Table:
    """Returns the table with these columns, which hold values for `rows` and replace any of their name."""
    made = pd.DataFrame(columns, rows)
    made = made[~made.index.duplicated()].reindex(table.rows).reset_index(drop=True)
    others = {name: table.cells[i] for i, name in enumerate(table.names) if name not in columns}
    extended = frame_table(pd.concat([made, pd.DataFrame(others)], axis=1), table.source, table.options)
    return replace(extended, frame=table.frame, row_names=table.row_names)


def _arrangements(frame: pd.DataFrame, labels: Any, used: Array, missing: Array) -> Iterator[pd.DataFrame]:
    """Yields the frame sorted back by its index, and then as it stands, since the index may have changed."""
    if len(frame) != len(used) + len(missing):
        return
    moved = labels is not None and frame.index.is_unique and not frame.index[used].equals(labels)
    if moved and labels.nlevels == frame.index.nlevels and labels.is_unique:
        found = frame.index.get_indexer(labels)
        if (found >= 0).all():
            order = np.empty(len(frame), dtype=int)
            order[used] = found
            order[missing] = np.setdiff1d(np.arange(len(frame)), found)
            yield frame.iloc[order]
    yield frame


def _rows_match(frame: pd.DataFrame, data: Any, fitted: dict[str, Array], used: Array) -> bool:
    """Returns whether the frame, put through the formula again, gives the fit's columns in their order.

    A column that was overwritten since says nothing either way.
    """
    matches, response = [], next(iter(fitted))
    for name, now in _worked_out_again(frame, data, response, used):
        scale = 1e-9 * np.abs(fitted[name]).max()
        if np.ptp(fitted[name]):
            matches.append(np.allclose(now, fitted[name], 0, scale))
            if matches[-1] and name == response:
                return True
            if not matches[-1] and np.allclose(np.sort(now), np.sort(fitted[name]), 0, scale):
                return False
    return not matches or any(matches)


def _worked_out_again(frame: pd.DataFrame, data: Any, name: str, used: Array) -> Iterator[tuple[str, Array]]:
    """Yields the response and the design's columns as the frame gives them now, as far as it can."""
    with contextlib.suppress(RegreportError):  # The response may call what only the user's Python can.
        response = parse_expression(name)
        check_functions(response)
        table = frame_table(frame, Source(""), FileOptions())
        yield name, Evaluator(table).numbers(response, "The response")[used]
    with contextlib.suppress(RegreportError):
        yield from zip(column_names(data), materialise(formula_spec(data), frame)[used].T, strict=False)


def formula_spec(data: Any) -> Any:
    """Returns patsy's or formulaic's description of the design, which statsmodels 0.14 calls design_info."""
    return data.model_spec if hasattr(data, "model_spec") else getattr(data, "design_info", None)


def materialise(spec: Any, frame: pd.DataFrame) -> Array:
    """Returns the columns that the user's formula makes of the frame, keeping rows with missing values."""
    try:
        with ignoring_warnings():
            if hasattr(spec, "factor_infos"):
                import patsy

                keep_missing = patsy.NAAction(NA_types=[])
                return np.asarray(patsy.build_design_matrices([spec], frame, NA_action=keep_missing)[0])
            matrix = spec.get_model_matrix(frame, context={"np": np}, na_action="ignore")
            return np.asarray(matrix, dtype=float)
    except Exception as error:  # The formula is the user's own code, and may raise anything.
        raise DataError(
            f"The model's formula cannot be applied to the new rows ({error}). Correct them."
        ) from None


def _restored(frame: pd.DataFrame, fitted: dict[str, Array], used: Array) -> pd.DataFrame:
    """Returns the frame with the fit's values put back in any column that was overwritten since."""
    for name, values in fitted.items():
        is_number = list(frame.columns).count(name) == 1 and frame[name].dtype.kind in "fiu"
        if is_number and not np.array_equal(frame[name].to_numpy(float, na_value=np.nan)[used], values):
            frame = frame.copy(deep=False)
            frame[name] = pd.Series(values, used).reindex(range(len(frame))).to_numpy()
    return frame


def names_in_code(code: str) -> list[str]:
    """Returns the words of a formula's code that may name columns."""
    return ["".join(groups) for groups in _NAMES.findall(code)]
