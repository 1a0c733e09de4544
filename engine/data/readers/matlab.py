"""The variables of a MATLAB file of any version, or of an HDF5 file."""

import io
import math
import struct
import warnings
import zlib
from typing import Any

import numpy as np

from engine.data.readers import limits
from engine.errors import InputError

_MATRIX, _COMPRESSED = 14, 15  # these codes are those of the MAT-file format, level 5
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _OPAQUE = 1, 2, 3, 4, 5, 17
_NUMERIC_CLASSES = range(6, 16)
_PACKING = {"_FillValue", "missing_value", "scale_factor", "add_offset"}
_COMPLEX_FLAG = 0x800
_MAX_DEPTH = 20  # deeper than real files, and well short of Python's recursion limit
_MAX_ELEMENTS = 4 * limits.MAX_RUNS  # a struct a run, with a few fields


def matlab_variables(content: bytes) -> dict[str, Any]:
    """Versions 4 to 7. Arrays stay arrays, cells become lists, and structs dictionaries."""
    from scipy.io import loadmat

    checker = _Checker("<" if content[126:128] == b"IM" else ">")
    if content[126:128] in (b"IM", b"MI"):
        checker.check(memoryview(content)[128:])
    with warnings.catch_warnings(action="ignore"):
        loaded = loadmat(io.BytesIO(content))
    plain = {name: _plain(value) for name, value in loaded.items() if not name.startswith("__")}
    # SciPy calls every table, string or other object 'None'.
    return {name: value for name, value in plain.items() if name != "None"} | checker.objects


class _Checker:
    """SciPy trusts the sizes and types that a file states, and can crash on false ones."""

    def __init__(self, byte_order: str) -> None:
        self.order = byte_order
        self.expanded = self.count = 0
        self.objects: dict[str, str] = {}

    def elements(self, data: memoryview) -> list[tuple[int, memoryview]]:
        found, position = [], 0
        while position + 8 <= len(data):
            kind, size = struct.unpack_from(self.order + "II", data, position)
            if kind >> 16:
                kind, size, start, position = kind & 0xFFFF, kind >> 16, position + 4, position + 8
            else:
                start = position + 8
                position = start + size + (0 if kind == _COMPRESSED else -size % 8)
            if start + size > min(len(data), position):
                raise ValueError("a variable runs past its end")
            found.append((kind, data[start : start + size]))
            self.count += kind == _MATRIX
            limits.require_at_most(max(self.count, len(found)), _MAX_ELEMENTS, "arrays")
        return found

    def check(self, data: memoryview, depth: int = 0) -> None:
        for kind, body in self.elements(data):
            if kind == _COMPRESSED and not depth:
                room = limits.MAX_EXPANDED_BYTES - self.expanded
                inner = zlib.decompressobj().decompress(body, room + 1)
                self.expanded += len(inner)
                limits.require_expanded_size(self.expanded)
                self.check(memoryview(inner), 1)
            elif kind == _MATRIX:
                self.check_matrix(body, depth)
            else:
                raise ValueError("unknown kind of variable")

    def check_matrix(self, body: memoryview, depth: int) -> None:
        if depth > _MAX_DEPTH:
            raise ValueError("cells are nested too deeply")
        parts = self.elements(body)
        if not parts:
            return
        if len(parts[0][1]) != 8 or any(k not in _DATA_TYPES | {_MATRIX} for k, _ in parts):
            raise ValueError("unknown type of data")
        flags = struct.unpack_from(self.order + "I", parts[0][1])[0]
        children = [part for kind, part in parts if kind == _MATRIX]
        kind = flags & 0xFF
        if kind == _OPAQUE and len(parts) > 3 and len(parts[1][1]):
            name, _, sort = (bytes(part[:63]).decode("latin-1") for _, part in parts[1:4])
            self.objects[name] = f"a MATLAB {sort}"
        if kind in (_CELL, _STRUCT, _OBJECT, _CHAR):
            size = math.prod(np.frombuffer(parts[1][1], self.order + "i4").tolist())
            if not 0 <= size <= (len(body) if kind == _CHAR else max(len(children), 1)):
                raise ValueError("an array is larger than its contents")
        if kind in (_CHAR, _SPARSE, *_NUMERIC_CLASSES):
            needed = (6 if kind == _SPARSE else 4) + bool(flags & _COMPLEX_FLAG)
            if children or len(parts) != needed:
                raise ValueError("an array lacks its values")
        for child in children:
            self.check_matrix(child, depth + 1)


def _plain(value: Any) -> Any:
    if type(value) is not np.ndarray:
        return None
    if value.dtype.names:
        records = value.ravel(order="F")
        fields = {name: [_plain(item) for item in records[name]] for name in value.dtype.names}
        return {name: items[0] if len(items) == 1 else items for name, items in fields.items()}
    if value.dtype == object:
        return [_plain(item) for item in value.ravel(order="F")]
    return value


def hdf5_variables(content: bytes) -> dict[str, Any]:
    """Version 7.3 is HDF5 with each array's axes reversed."""
    import h5py

    arrays = expanded = 0

    def read(node: Any, depth: int) -> Any:
        nonlocal arrays, expanded
        limits.require_at_most(arrays := arrays + 1, limits.MAX_RUNS, "arrays")
        if depth > _MAX_DEPTH:
            raise ValueError("groups are nested too deeply")
        if {"MATLAB_empty", "MATLAB_object_decode", "MATLAB_sparse"} & set(node.attrs):
            return None
        if isinstance(node, h5py.Group):
            # Links are not followed: they can lead to other files.
            own = [name for name in node if isinstance(node.get(name, getlink=True), h5py.HardLink)]
            return {name: read(node[name], depth + 1) for name in own if not name.startswith("#")}
        if not isinstance(node, h5py.Dataset) or node.shape is None:
            return None
        if node.external or node.is_virtual:
            raise InputError("The file keeps its data in other files. Save it as a single file.")
        expanded += max(node.nbytes, math.prod(node.chunks or ()) * node.dtype.itemsize)
        limits.require_expanded_size(expanded)
        values = np.asarray(node[()])
        if h5py.check_ref_dtype(node.dtype):
            return [read(file[reference], depth + 1) for reference in values.ravel()]
        if node.attrs.get("MATLAB_class") == b"char":
            return np.array(["".join(map(chr, row)) for row in np.atleast_2d(values.T)[:100, :200]])
        if h5py.check_string_dtype(node.dtype):
            return values.astype(bytes)
        if values.dtype.names == ("real", "imag"):
            values = values["real"] + 1j * values["imag"]
        if (
            _PACKING & set(node.attrs) and values.dtype.kind in "iuf"
        ):  # as the CF conventions of netCDF say
            fills = [node.attrs.get(key, np.nan) for key in ("_FillValue", "missing_value")]
            values = np.where(np.isin(values, np.hstack(fills)), np.nan, values.astype(float))
            values = values * node.attrs.get("scale_factor", 1) + node.attrs.get("add_offset", 0)
        return values.T if content.startswith(b"MATLAB") else values

    with h5py.File(io.BytesIO(content), "r") as file:
        return read(file, 0)
