"""The observations and coefficients as DataFrames, CSV and Parquet."""

import dataclasses
import io

import numpy as np
import pandas as pd
import pyarrow as pa

from regreport.analysis import Analysis
from regreport.arrays import ALL, Array
from regreport.exceptions import RegreportError
from regreport.measures.observations import FLAGS, MEASURES, mahalanobis
from regreport.reading.columns import TEXT, Levels
from regreport.reading.table import Table


def observation_frame(analysis: Analysis) -> pd.DataFrame:
    design, observations = analysis.design, analysis.observations
    labels = pd.Series(design.rows).astype(TEXT)
    if design.labels is not None:
        labels = labels.where(design.labels == "", pd.Series(design.labels, dtype=TEXT))
    flagged, dfbetas = observations.flagged(analysis.cutoffs), observations.dfbetas.of(ALL)
    # Each combination of flags is spelt once, and a row finds its own by a bit for each flag.
    patterns = sum(flagged[name].astype(np.int16) << bit for bit, name in enumerate(FLAGS))
    spellings = [
        " ".join(name for bit, name in enumerate(FLAGS) if pattern >> bit & 1)
        for pattern in range(2 ** len(FLAGS))
    ]
    return pd.DataFrame(
        {
            "row": design.rows,
            "label": labels,
            **{name: getattr(observations, name) for name in MEASURES},
            **{f"dfbetas:{design.columns[j].name}": dfbetas[j] for j in analysis.listed_order},
            "flags": pd.array(spellings, dtype=TEXT).take(patterns),
            "mahalanobis": mahalanobis(analysis.fit),
            **observations.of_family,
        }
    )


def _used_positions(analysis: Analysis) -> Array:
    table = analysis.problem.table
    rows = table.rows
    if table.frame is not None and len(table.frame) < len(table):  # Fitted arrays lack the dropped rows.
        rows = rows[table.cells[0].notna().to_numpy()]
    return rows.searchsorted(analysis.design.rows)


def used_index(analysis: Analysis) -> pd.Index:
    frame, positions = analysis.problem.table.frame, _used_positions(analysis)
    return pd.Index(positions) if frame is None else frame.index[positions]


def augmented_frame(analysis: Analysis) -> pd.DataFrame:
    table = analysis.problem.table
    frame = table.frame
    if frame is None:
        frame = pd.concat([_typed_column(table, position) for position in range(len(table.names))], axis=1)
        frame.columns = table.names
    added = observation_frame(analysis).astype({"row": "Int64"}).set_axis(_used_positions(analysis))
    added = added[~added.index.duplicated()]  # With frequencies, a row's copies have the same measures.
    added = added.reindex(range(len(frame))).set_axis(frame.index)
    return pd.concat([frame, added.rename(columns={name: f"{name}_regreport" for name in frame})], axis=1)


def _typed_column(table: Table, position: int) -> pd.Series:
    """Returns a column as a model would read it, or as it was written where a model could not."""
    try:
        values = table.values(table.names[position])
    except RegreportError:
        return table.cells[position].reset_index(drop=True)
    if isinstance(values, Levels):
        return pd.Series(pd.Categorical.from_codes(values.codes, values.names))
    numbers = pd.Series(values.values)
    return pd.to_datetime((numbers * 86_400).round(), unit="s") if values.is_date else numbers


def coefficient_frame(analysis: Analysis) -> pd.DataFrame:
    return pd.DataFrame([dataclasses.asdict(analysis.coefficients[j]) for j in analysis.listed_order])


def anova_lines(analysis: Analysis) -> dict[str, tuple[float, ...]]:
    """Returns the df and sum of squares of each source, then its mean square, F and p where it has them."""
    fit = analysis.summary
    absorbed = {"Fixed effects": (fit.df_absorbed, fit.ss_absorbed)} if analysis.design.absorbed else {}
    return {
        **absorbed,
        "Regression": (fit.df_model, fit.ss_model, fit.ms_model, fit.f, fit.f_p_value),
        "Residual": (fit.df_residual, fit.ss_residual, fit.ms_residual),
        "Total": (fit.df_absorbed + fit.df_model + fit.df_residual, fit.ss_total),
    }


def to_csv(frame: pd.DataFrame) -> bytes:
    """Writes CSV, with a leading apostrophe on text that a spreadsheet would run as a formula."""
    safe = frame.copy(deep=False)
    for name in frame.columns[frame.dtypes == TEXT]:
        text = frame[name]
        starts_a_formula = text.str.contains(r"^\s*[=+\-@]|^[\t\r]", na=False)
        is_a_number = text.str.fullmatch(r"-\d+(\.\d+)?", na=False)
        safe[name] = text.where(~starts_a_formula | is_a_number, "'" + text)
    if len(safe) < 50_000:
        return str(safe.to_csv(index=False, lineterminator="\r\n")).encode(errors="replace")
    import pyarrow.csv  # Twenty times as fast, but it quotes all text.

    buffer = io.BytesIO()
    pyarrow.csv.write_csv(pa.Table.from_pandas(safe, preserve_index=False), buffer)
    return buffer.getvalue()
