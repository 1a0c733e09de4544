"""The saved form of a learned symmetry: JSON, described in docs/methods/laligan.md."""

import json
from dataclasses import MISSING, asdict, fields
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from engine.arrays import Array, as_floats
from engine.data.trajectories import checked_names
from engine.errors import InputError, quoted, require_seed
from engine.settings import build_settings
from engine.symmetry.laligan.frozen import FrozenNetwork
from engine.symmetry.laligan.learned import LearnedSymmetry
from engine.symmetry.laligan.quality import Quality
from engine.symmetry.laligan.settings import LaliganSettings
from engine.symmetry.parsing import parse_symmetry
from engine.symmetry.stated import StatedSymmetry

FORMAT = "equiscope-symmetry"
VERSION = 1
MAX_BYTES = 20_000_000  # several times the widest network
_REMEDY = "Choose a file that was downloaded from the Symmetry page, or learn the symmetry again."


def symmetry_record(symmetry: LearnedSymmetry) -> dict[str, Any]:
    """The symmetry as plain JSON values, for a file of its own or a part of a larger one."""
    record = {
        "format": FORMAT,
        "version": VERSION,
        "names": symmetry.names,
        "seed": symmetry.seed,
        "settings": asdict(symmetry.settings),
        "quality": symmetry.quality and asdict(symmetry.quality),
        "closed_form": symmetry.closed_form and symmetry.closed_form.text,
        "algebra": symmetry.algebra,
        "encoder": asdict(symmetry.encoder),
        "decoder": asdict(symmetry.decoder),
    }
    return json.loads(json.dumps(record, default=lambda numbers: numbers.tolist()))


def symmetry_from_record(record: object) -> LearnedSymmetry:
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise InputError(f"This is not a saved symmetry. {_REMEDY}")
    version = record.get("version")
    if isinstance(version, int) and version > VERSION:
        raise InputError(
            f"This symmetry was saved in format {quoted(version)} by a newer Equiscope, and this "
            f"one reads up to {VERSION}. Update Equiscope."
        )
    try:
        return _read(record)
    except KeyError as missing:
        cause = f"It lacks {quoted(missing.args[0])}."
    except InputError as error:
        cause = str(error)
    except (TypeError, ValueError):
        cause = "Its entries have the wrong form."
    raise InputError(f"The saved symmetry is damaged. {cause} {_REMEDY}")


def symmetry_json(symmetry: LearnedSymmetry) -> str:
    return json.dumps(symmetry_record(symmetry))


def symmetry_from_json(text: str | bytes) -> LearnedSymmetry:
    if len(text) > MAX_BYTES:
        raise InputError(f"This file is too large to be a saved symmetry. {_REMEDY}")
    try:
        record = json.loads(text)
    except (ValueError, RecursionError):
        raise InputError(f"This file is not JSON, or was cut short. {_REMEDY}") from None
    return symmetry_from_record(record)


def save_symmetry(symmetry: LearnedSymmetry, path: str | PathLike[str]) -> None:
    """Write the network, its settings, its quality and any formula to `path`, as JSON.

    >>> from tempfile import TemporaryDirectory
    >>> learned = load_symmetry("assets/lessons/hopf-learned.json")
    >>> with TemporaryDirectory() as folder:
    ...     save_symmetry(learned, f"{folder}/copy.json")
    ...     load_symmetry(f"{folder}/copy.json").names == learned.names
    True
    """
    try:
        Path(path).write_text(symmetry_json(symmetry), encoding="utf-8")
    except OSError as error:
        raise InputError(
            f"Cannot write {quoted(path)}: {error.strerror}. Check the path."
        ) from None


def load_symmetry(path: str | PathLike[str]) -> LearnedSymmetry:
    """Read a file of `save_symmetry` or `equiscope learn`. It needs no PyTorch.

    >>> print(load_symmetry("assets/lessons/hopf-learned.json").closed_form)
    x2, -x1
    """
    try:
        with Path(path).open("rb") as file:
            return symmetry_from_json(file.read(MAX_BYTES + 1))
    except OSError as error:
        raise InputError(f"Cannot read {quoted(path)}: {error.strerror}. Check the path.") from None


def _read(record: dict[str, Any]) -> LearnedSymmetry:
    if record["version"] != VERSION:
        raise InputError(f"There is no format {quoted(record['version'])}.")
    names = tuple(checked_names(record["names"]))
    settings = build_settings(LaliganSettings, record["settings"], "LaLiGAN")
    require_seed(record["seed"])
    d = len(names)
    return LearnedSymmetry(
        names,
        _network(record["encoder"], d, "The encoder"),
        _network(record["decoder"], d, "The decoder"),
        _numbers(record["algebra"], (settings.generators, d, d), "The algebra"),
        settings,
        record["seed"],
        _quality(record["quality"], settings.generators),
        _closed_form(record.get("closed_form"), names),
    )


def _closed_form(text: object, names: tuple[str, ...]) -> StatedSymmetry | None:
    if text is not None and not isinstance(text, str):
        raise InputError("The closed form is not text.")
    return None if text is None else parse_symmetry(text, names)


def _numbers(values: object, shape: tuple[int, ...], what: str) -> Array:
    numbers = as_floats(values, what)
    if numbers.shape != shape or not np.isfinite(numbers).all():
        raise InputError(f"{what} has numbers missing, infinite or too many.")
    return numbers


def _network(record: dict[str, Any], dimension: int, what: str) -> FrozenNetwork:
    layers, inputs = [], dimension
    for matrix, shift in record["layers"]:
        outputs = len(shift)
        layers.append(
            (_numbers(matrix, (outputs, inputs), what), _numbers(shift, (outputs,), what))
        )
        inputs = outputs
    if len(layers) < 2 or inputs != dimension:
        raise InputError(f"{what} lacks a layer.")
    return FrozenNetwork(_numbers(record["skip"], (dimension, dimension), what), tuple(layers))


def _quality(record: object, generators: int) -> Quality:
    if not isinstance(record, dict):
        raise InputError("The quality is missing.")
    figures: dict[str, Any] = {}
    for entry in fields(Quality):
        if entry.default is not MISSING and not record.get(entry.name):
            continue
        shape = () if entry.type is float else (generators,)
        numbers = _numbers(record[entry.name], shape, "The quality").tolist()
        figures[entry.name] = tuple(numbers) if shape else numbers
    return Quality(**figures)
