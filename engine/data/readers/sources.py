"""Paths, uploads and archives, all turned into named bytes."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from engine.data.readers import limits
from engine.errors import InputError, quoted

ZIP_MARK = b"PK\x03\x04"
_NO_DATA = re.compile(r"(?i)/$|(?:^|/)(?:\.|readme|licen[cs]e)[^/]*$")
_STREAMS: dict[tuple[bytes, ...], Callable[..., Any]] = {
    (b"\x1f\x8b",): gzip.open,
    tuple(b"BZh%d1AY" % level for level in range(1, 10)): bz2.open,
    (b"\xfd7zXZ",): lzma.open,
}


class NamedBytes(NamedTuple):
    """A file in memory, such as an upload."""

    name: str
    content: bytes


@contextmanager
def damage_reported(kind: str) -> Iterator[None]:
    """Other people's parsers raise almost any exception on a damaged file."""
    try:
        yield
    except InputError:
        raise
    except ImportError as error:
        raise InputError(f"Reading {kind} needs {error.name}. Install it, or use CSV.") from error
    except Exception as error:
        raise InputError(
            f"The file cannot be read as {kind}: it is damaged, cut short or protected "
            f"({quoted(error, 100)}). Save it again."
        ) from error


def open_sources(source: Any) -> list[NamedBytes]:
    """The files that `source` stands for, with archives unpacked. The limits hold for them all."""
    several = isinstance(source, list | tuple) and not _is_named_bytes(source)
    entries = list(source) if several else [source]
    if not entries:
        raise InputError("No file was given. Give at least one.")
    limits.require_at_most(len(entries), limits.MAX_FILES, "files")
    files: list[NamedBytes] = []
    stored = expanded = 0
    for entry in entries:
        file = _fetch(entry, stored)
        stored += len(file.content)
        limits.require_file_size(stored)
        files += (members := _unpack(file, expanded))
        expanded += sum(len(member.content) for member in members)
    limits.require_at_most(len(files), limits.MAX_FILES, "files")
    return files


def _is_named_bytes(source: Any) -> bool:
    return isinstance(source, list | tuple) and len(source) == 2 and isinstance(source[1], bytes)


def _fetch(entry: Any, stored: int) -> NamedBytes:
    if _is_named_bytes(entry):
        return NamedBytes(str(entry[0]), entry[1])
    if isinstance(entry, bytes):
        return NamedBytes("data", entry)
    if isinstance(entry, str | os.PathLike):
        return _read_path(Path(entry), stored)
    if hasattr(entry, "read"):
        whole = hasattr(entry, "getvalue")
        content = entry.getvalue() if whole else entry.read(limits.MAX_FILE_BYTES + 1)
        name = Path(str(getattr(entry, "name", "data"))).name
        return NamedBytes(name, content.encode() if isinstance(content, str) else content)
    raise InputError(
        f"A {type(entry).__name__} is not a file. Give a path, an open file, a pair of name and "
        "bytes, or a list of these. For arrays, use Trajectories(t, x)."
    )


def _read_path(path: Path, stored: int) -> NamedBytes:
    shown = quoted(path, 200)
    try:
        path = path.expanduser()
        if path.is_dir():
            raise InputError(f"{shown} is a folder. Give the files in it.")
        size = path.stat().st_size
        limits.require_file_size(stored + size)
        with path.open("rb") as stream:
            # Pipes and devices report no size.
            return NamedBytes(path.name, stream.read(size or limits.MAX_FILE_BYTES + 1))
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"There is no file {shown}. Check the path.") from None
    except (OSError, ValueError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{shown} cannot be opened: {cause}. Check the path.") from None


def open_zip(content: bytes, expanded: int = 0) -> zipfile.ZipFile:
    """An archive that stays within the limit on expansion, of which `expanded` bytes are used."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    members = archive.infolist()
    limits.require_expanded_size(expanded + sum(member.file_size for member in members))
    # Python expands the other kinds of compression with no bound on their size.
    if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
        raise InputError("The archive uses an unusual compression. Unpack it first.")
    return archive


def read_member(archive: zipfile.ZipFile, name: str) -> bytes:
    """No more than the member declares, whatever its stream holds."""
    with archive.open(name) as stream:
        return stream.read(archive.getinfo(name).file_size)


def zip_kind(content: bytes) -> str:
    with damage_reported("a zip archive, workbook or npz file"):
        names = open_zip(content).namelist()
    if "[Content_Types].xml" in names or "mimetype" in names:
        return "ods" if "mimetype" in names else "xlsx"
    return "npz" if names and all(name.endswith(".npy") for name in names) else "archive"


def _unpack(file: NamedBytes, expanded: int) -> list[NamedBytes]:
    for marks, opener in _STREAMS.items():
        if file.content.startswith(marks):
            with damage_reported("a compressed file"), opener(io.BytesIO(file.content)) as stream:
                content = stream.read(max(limits.MAX_EXPANDED_BYTES - expanded, 0) + 1)
            limits.require_expanded_size(expanded + len(content))
            return [NamedBytes(file.name, content)]
    if not file.content.startswith(ZIP_MARK) or zip_kind(file.content) != "archive":
        return [file]
    with damage_reported("a zip archive"):
        archive = open_zip(file.content, expanded)
        members = [m for m in archive.infolist() if not _NO_DATA.search(m.filename)]
        if not members:
            raise InputError(f"The archive {quoted(file.name)} holds no files. Choose another.")
        limits.require_at_most(len(members), limits.MAX_FILES, "files")
        return [NamedBytes(m.filename, read_member(archive, m.filename)) for m in members]
