"""Files as tables. The format is told from the contents; parsers are imported when needed."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from engine.data.readers.array_tables import array_table
from engine.data.readers.options import FileOptions
from engine.data.readers.reshaping import shaped
from engine.data.readers.sources import ZIP_MARK, NamedBytes, open_sources, zip_kind
from engine.data.readers.tables import Report, Table, require_table_size, stack
from engine.data.readers.variables import read_variables
from engine.errors import InputError, quoted

ARRAY_FORMATS = ("npy", "npz", "MATLAB", "HDF5")
_HDF5_MARK = b"\x89HDF\r\n\x1a\n"
_JSON = re.compile(rb'[\xef\xbb\xbf\xff\xfe\s]*(?:(?://|#|```).*\n\s*)*(?:\{\s*"|\[\s*[\[{])')
_FOREIGN: dict[bytes | tuple[bytes, ...], str] = {
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "a pickle, which could run code",
    b"%PDF-": "a PDF",
    (b"\x89PNG", b"\xff\xd8\xff", b"GIF8"): "a picture",
    (b"\x1f\x8b", b"7z\xbc\xaf", b"Rar!"): "an archive that must be unpacked first",
}


def format_of(file: NamedBytes) -> str:
    content = file.content
    if content.startswith(b"\x93NUMPY"):
        return "npy"
    if content.startswith(ZIP_MARK):
        if (kind := zip_kind(content)) == "archive":
            raise InputError("The file is an archive inside an archive. Unpack it first.")
        return kind
    if _HDF5_MARK in (content[:8], content[512:520]):
        return "HDF5"
    # Version 4 has no mark; Octave may save text under the same extension.
    version_4 = file.name.casefold().endswith(".mat") and b"\0" in content[:4]
    if version_4 or (content.startswith(b"MATLAB") and b"MAT-file" in content[:30]):
        return "MATLAB"
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        return "xls"
    if content.startswith(b"PAR1\x15"):
        return "Parquet"
    if _JSON.match(content[:1000].replace(b"\0", b"")):
        return "JSON"
    for marks, what in _FOREIGN.items():
        if content.startswith(marks):
            raise InputError(f"The file is {what}. Save its data as CSV or xlsx.")
    return "text"


def read_table(
    source: Any, options: FileOptions, report: Report, mentioned: Sequence[str] = ()
) -> Table:
    """All the files of `source`, one below the other."""
    files = open_sources(source)
    titles = [file.name for file in files]
    tables: list[Table] = []
    while files:
        # Each file's bytes are let go as soon as it is read.
        file, own = files.pop(0), Report()
        prefix = f"{quoted(file.name)}: " if len(titles) > 1 else ""
        try:
            tables.append(file_table(file, options, own, mentioned, wide=False))
        except InputError as error:
            raise InputError(f"{prefix}{error}") from error.__cause__
        finally:
            report.absorb(own, prefix)
        require_table_size(sum(table.row_count for table in tables), len(tables[-1].columns))
    return stack(tables, titles)


def file_table(
    file: NamedBytes, options: FileOptions, report: Report, mentioned: Sequence[str], wide: bool
) -> Table:
    kind = format_of(file)
    if kind in ARRAY_FORMATS:
        variables = read_variables(file.content, kind, options.states_in, report)
        return array_table(variables, options.variable or (), mentioned, report)
    if kind in ("Parquet", "JSON"):
        from engine.data.readers.dataframes import frame_columns

        columns = frame_columns(file.content, kind, options, report)
    else:
        from engine.data.readers.delimited import text_grid
        from engine.data.readers.grid_tables import grid_columns
        from engine.data.readers.workbook import sheet_grid

        if kind == "text":
            grid = text_grid(file.content, options, report)
        else:
            grid = sheet_grid(file.content, kind, options.sheet, report)
        columns = grid_columns(grid, options, report, wide)
    options = replace(options, side_by_side="states") if wide else options
    return shaped(columns, options, mentioned, report)
