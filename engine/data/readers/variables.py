"""The named arrays in an npy, npz, MATLAB or HDF5 file."""

import io
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.data.readers import limits
from engine.data.readers.matlab import hdf5_variables, matlab_variables
from engine.data.readers.sources import damage_reported, open_zip, read_member
from engine.data.readers.tables import Report
from engine.data.readers.vocabulary import folded, step_from
from engine.errors import InputError, quoted, unknown_choice


@dataclass
class Variables:
    """`arrays` has a list of arrays for each name: one, or one for each cell of a cell array."""

    from_matlab: bool
    states_in: str | None
    arrays: dict[str, list[Array]] = field(default_factory=dict)
    scalars: dict[str, float] = field(default_factory=dict)
    texts: dict[str, list[str]] = field(default_factory=dict)
    refused: dict[str, str] = field(default_factory=dict)

    def add(self, name: str, value: Any) -> None:
        if isinstance(value, np.ndarray) and value.dtype.names:
            value = {key: value[key] for key in value.dtype.names}
        if isinstance(value, list) and value and all(isinstance(cell, dict) for cell in value):
            value = {key: [cell.get(key) for cell in value] for key in value[0]}
        if isinstance(value, dict):
            for key, inner in value.items():
                self.add(f"{name}.{key}" if name else key, inner)
            return
        cells = value if isinstance(value, list) else [value]
        cells = [cell for cell in cells if not isinstance(cell, np.ndarray) or cell.size]
        if not cells:
            return
        if not all(isinstance(cell, np.ndarray) for cell in cells):
            other = "a MATLAB table, object, sparse matrix or nested cell"
            self.refused[name] = value if isinstance(value, str) else other
            return
        limits.require_at_most(sum(cell.size for cell in cells), limits.MAX_VALUES, "values")
        kinds = {cell.dtype.kind for cell in cells}
        if kinds <= set("US"):
            self.texts[name] = [_text(item) for cell in cells for item in cell.ravel().tolist()]
        elif not kinds <= set("biufcmM"):
            self.refused[name] = "values that are not numbers"
        elif all(cell.size == 1 for cell in cells) and kinds <= set("biuf"):
            if len(cells) == 1:
                self.scalars[name] = float(cells[0].item())
            else:
                self.arrays[name] = [np.array([cell.item() for cell in cells], dtype=float)]
        else:
            self.arrays[name] = cells

    def find(self, name: str) -> str:
        """The full name of the array that the user means."""
        if name in self.refused:
            raise InputError(_refusal(name, self.refused[name]))
        alike = [key for key in self.arrays if folded(name) in (folded(key), folded(short(key)))]
        if name in self.arrays or len(alike) == 1:
            return name if name in self.arrays else alike[0]
        raise unknown_choice("variable", name, list(self.arrays)[:40])

    def size(self, name: str) -> int:
        return sum(cell.size for cell in self.arrays[name])

    def step(self) -> tuple[str, float] | None:
        """A single number that is named as the step, or as the sampling rate."""
        steps = ((name, step_from(short(name), value)) for name, value in self.scalars.items())
        return next(((name, step) for name, step in steps if step), None)


def short(name: str) -> str:
    """A field's name without that of its struct."""
    return name.rpartition(".")[2]


def _text(item: str | bytes) -> str:
    return (item.decode(errors="replace") if isinstance(item, bytes) else item).strip()


def _refusal(name: str, reason: str) -> str:
    holder = f"The variable {quoted(name)}" if name else "The file"
    how = " In MATLAB, use writetable or table2array." * ("table" in reason)
    return f"{holder} holds {reason}. Save it as plain arrays of numbers, or as CSV.{how}"


def read_variables(content: bytes, kind: str, states_in: str | None, report: Report) -> Variables:
    readers = {"npy": _npy, "npz": _npz, "MATLAB": matlab_variables, "HDF5": hdf5_variables}
    variables = Variables(kind == "MATLAB" or content.startswith(b"MATLAB"), states_in)
    report.facts["Format"] = "MATLAB 7.3" if variables.from_matlab and kind == "HDF5" else kind
    with damage_reported(report.facts["Format"]):
        variables.add("", readers[kind](content))
    if not variables.arrays:
        for name, reason in variables.refused.items():
            raise InputError(_refusal(name, reason))
        raise InputError("The file holds no array of numbers. Choose one with data.")
    for name, reason in list(variables.refused.items())[:10]:
        report.notes.append(f"Ignored {quoted(name)}, which holds {reason}.")
    report.variables = [name for name in variables.arrays if name]
    return variables


def _npy(content: bytes) -> Array | str:
    """The array, or the reason why it is refused."""
    try:
        return np.load(io.BytesIO(content), allow_pickle=False)
    except ValueError as error:
        if "allow_pickle" not in str(error):
            raise
        return "Python objects, which are never unpickled because that can run code"


def _npz(content: bytes) -> dict[str, Array | str]:
    archive = open_zip(content)
    limits.require_at_most(len(archive.namelist()), limits.MAX_RUNS, "arrays")
    return {name[: -len(".npy")]: _npy(read_member(archive, name)) for name in archive.namelist()}
