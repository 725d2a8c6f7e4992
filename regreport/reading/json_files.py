"""JSON: records, one record a line, and each layout that pandas writes."""

import json
from collections.abc import Collection
from typing import Any

import pandas as pd

from regreport.exceptions import DataError
from regreport.options import FileOptions
from regreport.reading.decoding import to_utf8, undecoded
from regreport.reading.frames import frame_table
from regreport.reading.layout import names_found
from regreport.reading.table import Source, Table


def read_json(data: bytes, source: Source, options: FileOptions, wanted: Collection[str]) -> Table:
    decoded = to_utf8(data, source.name, options.encoding)
    text = decoded.data.decode().strip()
    content, end = json.JSONDecoder().raw_decode(text)
    if end < len(text):
        content = [json.loads(line) for line in text.split("\n") if line.strip()]
    frame = _from_list(content) if isinstance(content, list) else _from_object(content, wanted)
    if frame is None:
        raise DataError(
            f"{source.name} is JSON, but no table with named columns. "
            'Write a list of records, such as [{"x": 1, "y": 2}].'
        )
    if frame.index.name is None and list(map(str, frame.index)) == list(map(str, range(len(frame)))):
        frame = frame.reset_index(drop=True)
    table = frame_table(frame, source, options)
    if decoded.lossy:
        table.cells = table.cells.with_fault(lambda cells: undecoded(cells, source.name, decoded.encoding))
    return table


def _all_are(items: Any, kind: type) -> bool:
    return all(isinstance(item, kind) for item in items)


def _from_list(rows: list[Any]) -> pd.DataFrame | None:
    if _all_are(rows, dict):
        return pd.DataFrame(rows)
    headed = _all_are(rows, list) and _all_are(rows[0], str)
    return pd.DataFrame(rows[1:], columns=rows[0]) if headed else None


def _from_object(content: dict[str, Any], wanted: Collection[str]) -> pd.DataFrame | None:
    rows = content.get("data")
    if isinstance(rows, list) and isinstance(content.get("columns"), list) and _all_are(rows, list):
        names = [tuple(name) if isinstance(name, list) else name for name in content["columns"]]
        index = [str(label) for label in content["index"]] if "index" in content else None
        return pd.DataFrame(rows, index=index, columns=names)
    if isinstance(rows, list) and isinstance(content.get("schema"), dict):
        return _with_schema(pd.DataFrame(rows), content["schema"])
    lists = {key: value for key, value in content.items() if isinstance(value, list) and value}
    records = {key: value for key, value in lists.items() if _all_are(value, dict)}
    if "data" in records or (len(records) == 1 and not names_found(list(lists), wanted)):
        return pd.DataFrame(records.get("data") or next(iter(records.values())))
    if _all_are(content.values(), list):
        return pd.DataFrame(content)
    if not _all_are(content.values(), dict):
        return pd.DataFrame([content]) if names_found(list(content), wanted) else None
    inner = list(next(iter(content.values())))
    # Either level of keys may be the columns: it is the one with the model's names, or else with fewer keys.
    by_row = (names_found(inner, wanted), -len(inner)) > (names_found(list(content), wanted), -len(content))
    return pd.DataFrame(list(content.values()), index=list(content)) if by_row else pd.DataFrame(content)


def _with_schema(frame: pd.DataFrame, schema: dict[str, Any]) -> pd.DataFrame:
    for field in schema.get("fields", ()):
        if levels := field.get("constraints", {}).get("enum"):
            frame[field["name"]] = pd.Categorical(frame[field["name"]], levels, field.get("ordered", False))
    if "pandas_version" not in schema or not schema.get("primaryKey"):
        return frame
    frame = frame.set_index(schema["primaryKey"])
    return frame.rename_axis(None) if frame.index.name == "index" else frame
