"""Parquet and JSON tables as columns, by way of pandas."""

import io
import json
import re
from typing import Any

import pandas as pd
import pyarrow.parquet as pq

from engine.data.readers.calendar_time import array_column
from engine.data.readers.cells import is_value, text_column
from engine.data.readers.options import FileOptions
from engine.data.readers.sources import damage_reported
from engine.data.readers.tables import Column, Report, require_table_size
from engine.data.readers.vocabulary import time_rank
from engine.errors import InputError, listed


def frame_columns(content: bytes, kind: str, options: FileOptions, report: Report) -> list[Column]:
    report.facts["Format"] = kind
    with damage_reported(kind):
        frame = _parquet(content) if kind == "Parquet" else _table_in(_parsed(content), report)
        require_table_size(*frame.shape)
        if frame.index.names != [None] or not isinstance(frame.index, pd.RangeIndex):
            index = frame.index.to_frame(False, [str(k) for k in range(frame.index.nlevels)])
            index.columns = [name or "" for name in frame.index.names]
            new = [name not in frame.columns for name in index.columns]
            frame = pd.concat([index.loc[:, new], frame.reset_index(drop=True)], axis=1)
        if frame.empty or all(time_rank(str(name)) > 1 for name in frame):
            raise InputError(f"The {kind} holds no table of measurements. Choose another file.")
        return [_column(name, series, options) for name, series in frame.items()]


def _parquet(content: bytes) -> pd.DataFrame:
    file = pq.ParquetFile(io.BytesIO(content))
    require_table_size(file.metadata.num_rows, file.metadata.num_columns)
    # As dictionaries, texts that repeat take no more room than in the file.
    return pq.read_table(io.BytesIO(content), read_dictionary=file.schema.names).to_pandas()


def _parsed(content: bytes) -> Any:
    content = re.sub(rb"(?m)^[ \t]*(?://|#|```).*", b"", content)  # comments and Markdown fences
    try:
        return json.loads(content)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
    return [json.loads(line) for line in content.splitlines() if line.strip()]


def _table_in(value: Any, report: Report) -> pd.DataFrame:
    """Records, rows or columns, in any of pandas' layouts, perhaps wrapped in an object."""
    if isinstance(value, list):
        return pd.json_normalize(value) if isinstance(value[0], dict) else pd.DataFrame(value)
    if isinstance(value.get("columns"), list) and "data" in value:
        return pd.DataFrame(value["data"], value.get("index"), value["columns"])
    if all(isinstance(part, dict) and is_value(next(iter(part), "")) for part in value.values()):
        return pd.DataFrame(value)
    if all(map(is_value, value)) and all(isinstance(part, dict) for part in value.values()):
        return pd.DataFrame.from_dict(value, orient="index")
    main = value[max(value, key=lambda key: len(str(value[key])))]
    if isinstance(main, dict) or isinstance(main[0], dict):
        blocks = {key: _table_in(main, report) for key in value if value[key] is main}
    else:
        lists = [k for k in value if isinstance(value[k], list) and len(value[k]) == len(main)]
        blocks = {key: pd.DataFrame(value[key]) for key in lists}
        for key, block in blocks.items():
            block.columns = [f"{key}{k + 1}" for k in block] if block.shape[1] > 1 else [key]
    if unread := [key for key in value if key not in blocks]:
        report.notes.append(f"Ignored {listed(unread, 6)}, beside the table.")
    return pd.concat(blocks.values(), axis=1)


def _column(label: object, series: pd.Series, options: FileOptions) -> Column:
    label = ": ".join(filter(None, map(str, label))) if isinstance(label, tuple) else label
    name = label[:100].strip() if isinstance(label, str) else ""
    if series.dtype.kind in "iufm":
        return array_column(name, series.to_numpy(None if series.dtype.kind == "m" else float))
    return text_column(
        name, series.map(str, na_action="ignore").astype("string").fillna("").tolist(), options
    )
