"""The container of a workspace file: a zip of one JSON record and its arrays."""

import json
import math
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from engine.arrays import Array
from engine.errors import InputError, quoted
from engine.storage.records import decode, encode

FORMAT = "equiscope-workspace"
VERSION = 4
MAX_BYTES = 2**31  # unpacked: the largest upload, with its results, and no zip bomb
MAX_RECORD_BYTES = 2**26  # JSON takes many times its size in memory
_RECORD = "workspace.json"
_REMEDY = "Choose a file that was saved with Save workspace, or download it again."
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, NotImplementedError, RuntimeError),
    *(ValueError, TypeError, LookupError, ArithmeticError, AttributeError),
)


def write_archive(
    file: IO[bytes], contents: Mapping[str, Any], attachments: Mapping[str, bytes] | None = None
) -> None:
    arrays: dict[int, tuple[int, Array]] = {}
    record = {"format": FORMAT, "version": VERSION} | encode(dict(contents), arrays)
    text, attachments = json.dumps(record, allow_nan=False), attachments or {}
    sizes = [*(values.nbytes for _, values in arrays.values()), *map(len, attachments.values())]
    if len(text) > MAX_RECORD_BYTES or sum(sizes) > MAX_BYTES - 2 * MAX_RECORD_BYTES:
        raise InputError("This workspace is too large to save. Delete a study, or use less data.")
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(_RECORD, text)
        for position, values in arrays.values():
            # Stored as they are: measurements hardly compress, and trying takes long.
            entry = zipfile.ZipInfo(_array_name(position))
            with archive.open(entry, "w", force_zip64=values.nbytes > 2**30) as member:
                npy.write_array(member, values, version=(1, 0), allow_pickle=False)
        for name, content in attachments.items():
            archive.writestr(name, content)


def _array_name(position: int) -> str:
    return f"arrays/{position}.npy"


class Archive:
    """An open file whose format and version are known to be ours."""

    def __init__(self, members: zipfile.ZipFile, record: dict[str, Any]) -> None:
        self._members, self._record = members, record
        self._arrays: dict[int, Array] = {}

    def value(self, name: str, kind: Any) -> Any:
        return self.decoded(self._record[name], kind)

    def decoded(self, written: Any, kind: Any) -> Any:
        return decode(kind, written, self._array)

    def __contains__(self, name: str) -> bool:
        return name in self._record

    def attachment(self, name: str) -> bytes:
        return self._members.read(name)

    def _array(self, position: int) -> Array:
        if position not in self._arrays:
            entry = self._members.getinfo(_array_name(position))
            with self._members.open(entry) as member:
                npy.read_magic(member)
                shape, _, dtype = npy.read_array_header_1_0(member)
                size = member.tell() + math.prod(shape) * dtype.itemsize
                if dtype.kind not in "fiub" or size != entry.file_size:
                    raise ValueError("an array is not of numbers, or not of its stated size")
                member.seek(0)
                self._arrays[position] = npy.read_array(member, allow_pickle=False)
        return np.asarray(self._arrays[position])


class _Refusal(InputError):
    """About the file as a whole, and so not to be reworded as damage."""


@contextmanager
def opened_archive(source: Path | IO[bytes]) -> Iterator[Archive]:
    """Whatever goes wrong while it is read, inside the block too, becomes one clear InputError."""
    try:
        with zipfile.ZipFile(source) as members:
            yield Archive(members, _checked_record(members))
    except _Refusal as refusal:
        raise InputError(str(refusal)) from None
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(
            f"Cannot read {quoted(source, 200)}: {error.strerror}. Check the path."
        ) from None
    except _DAMAGE as error:
        cause = str(error)[:200].rstrip(".")
        if isinstance(error, KeyError):
            cause = "a part is missing"
        elif isinstance(error, zipfile.BadZipFile | zlib.error | EOFError):
            cause = "it is cut short or altered"
        raise InputError(
            f"This file is damaged, or is not a workspace: {cause}. {_REMEDY}"
        ) from None


def _checked_record(members: zipfile.ZipFile) -> dict[str, Any]:
    if _RECORD not in members.namelist():
        raise _Refusal(f"This file is not an Equiscope workspace. {_REMEDY}")
    unpacked = sum(entry.file_size for entry in members.infolist())
    if unpacked > MAX_BYTES or members.getinfo(_RECORD).file_size > MAX_RECORD_BYTES:
        raise _Refusal(f"This file unpacks to more than a workspace may hold. {_REMEDY}")
    record = json.loads(members.read(_RECORD))
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise _Refusal(f"This file is not an Equiscope workspace. {_REMEDY}")
    version = record["version"]
    if type(version) is not int or version < 1:
        raise ValueError(f"there is no format {quoted(version)}")
    if version > VERSION:
        raise _Refusal(
            f"This workspace was saved in format {quoted(version)} by a newer Equiscope, and this "
            f"one reads up to format {VERSION}. Update Equiscope to open it."
        )
    return record
