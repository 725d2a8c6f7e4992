"""The observations and coefficients as DataFrames, CSV and Parquet."""

import dataclasses
import io

import numpy as np
import pandas as pd
import pyarrow as pa

from regreport.analysis import Analysis
from regreport.measures.observations import FLAGS, MEASURES
from regreport.reading.columns import TEXT


def observation_frame(analysis: Analysis) -> pd.DataFrame:
    design, observations = analysis.design, analysis.observations
    labels = pd.Series(design.rows).astype(TEXT)
    if design.labels is not None:
        labels = labels.where(design.labels == "", pd.Series(design.labels, dtype=TEXT))
    flagged = observations.flagged(analysis.cutoffs)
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
            **{
                f"dfbetas:{design.columns[j].name}": observations.dfbetas[:, j] for j in analysis.listed_order
            },
            "flags": pd.array(spellings, dtype=TEXT).take(patterns),
        }
    )


def coefficient_frame(analysis: Analysis) -> pd.DataFrame:
    return pd.DataFrame([dataclasses.asdict(analysis.coefficients[j]) for j in analysis.listed_order])


def to_csv(frame: pd.DataFrame) -> bytes:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    safe = frame.copy(deep=False)
    for name in frame.columns[frame.dtypes == TEXT]:
        text = frame[name]
        runs = text.str.contains(r"^\s*[=+\-@]|^[\t\r]", na=False) & ~text.str.fullmatch(
            r"-\d+(\.\d+)?", na=False
        )
        safe[name] = text.where(~runs, "'" + text)
    if len(safe) < 50_000:
        return str(safe.to_csv(index=False, lineterminator="\r\n")).encode(errors="replace")
    import pyarrow.csv  # Twenty times as fast, but it quotes all text.

    buffer = io.BytesIO()
    pyarrow.csv.write_csv(pa.Table.from_pandas(safe, preserve_index=False), buffer)
    return buffer.getvalue()


def to_parquet(frame: pd.DataFrame) -> bytes:
    return bytes(frame.to_parquet(index=False))
