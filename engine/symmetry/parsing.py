"""Symmetries from text or matrices."""

import re
from collections.abc import Sequence

import numpy as np
import sympy

from engine.arrays import as_floats
from engine.data.preparation import velocity_names
from engine.errors import InputError, listed, quoted, unknown_choice
from engine.formulas.numeric import symbols_of
from engine.formulas.parser import parse_formulas
from engine.symmetry.base import Symmetry
from engine.symmetry.stated import Kind, Part, StatedSymmetry, linear_part

MAX_PARTS = 30  # more than the rotations of eight states; each part is a null space to solve
_KINDS: dict[str, Kind] = {"map": "map", "reverse": "reverse", "conserve": "conserve"}
_WORDS = {
    "rotation": "turns the states in pairs, as in x, y, vx, vy",
    "translation": "shifts the first half of the states, as in x1, x2, v1, v2",
}


def as_symmetry(given: object, names: Sequence[str]) -> Symmetry:
    """A symmetry of the named states, from text, a matrix, a stack of matrices or itself."""
    if isinstance(given, Symmetry):
        if len(given.names) != len(names):
            raise InputError(
                f"The symmetry acts on {listed(given.names)}, but the states are {listed(names)}. "
                "State or learn one for this data."
            )
        return given if given.names == tuple(names) else given.renamed(names)
    if isinstance(given, str):
        return parse_symmetry(given, names)
    if isinstance(given, list | tuple) and given and all(isinstance(p, str) for p in given):
        return parse_symmetry(";".join(given), names)
    matrices = as_floats(given, "A symmetry that is not text")
    d = len(names)
    if matrices.ndim not in (2, 3) or matrices.shape[-2:] != (d, d) or matrices.size == 0:
        raise InputError(
            f"A generator's matrix must be {d} × {d} for {d} states, not of shape {matrices.shape}."
        )
    if not np.isfinite(matrices).all():
        raise InputError("The generator's matrix has an empty or infinite entry. Fill it in.")
    parts = [linear_part("generator", m, tuple(names)) for m in matrices.reshape(-1, d, d)]
    return _checked(parts, names)


def parse_symmetry(text: str, names: Sequence[str]) -> StatedSymmetry:
    """`x2, -x1`, `map: …`, `reverse: …` or `conserve: …`, several joined by `;` or new lines.

    `rotation` and `translation` stand for the usual generators. At order 2, an action on the
    positions alone is extended to their velocities.
    """
    statements = statements_of(text)
    if not 0 < len(statements) <= MAX_PARTS:
        raise InputError(f"State 1 to {MAX_PARTS} symmetries, such as 'x2, -x1' for a rotation.")
    return _checked([_parse_part(statement, tuple(names)) for statement in statements], names)


def statements_of(text: str) -> list[str]:
    return [piece.strip() for piece in re.findall(r"(?:`[^`]*`|[^;\n])+", text) if piece.strip()]


def _parse_part(statement: str, names: tuple[str, ...]) -> Part:
    if (word := statement.strip().lower()) in _WORDS and statement.strip() not in names:
        return _named_generator(word, names)
    kind: Kind = "generator"
    prefix = re.match(r"\s*([A-Za-z]+)\s*:", statement)
    if prefix and not any(statement.lstrip().startswith(name) for name in names if ":" in name):
        if prefix.group(1).lower() not in _KINDS:
            raise unknown_choice("kind of symmetry", prefix.group(1), _KINDS)
        kind, statement = _KINDS[prefix.group(1).lower()], statement[prefix.end() :]
    components = parse_formulas(statement, names)
    if kind == "conserve" and len(components) != 1:
        raise InputError("A conserved quantity is one formula. Join several with ';'.")
    positions = names[: len(components)]
    on_positions = not any(entry.has(*symbols_of(names[len(positions) :])) for entry in components)
    if kind != "conserve" and on_positions and names == (*positions, *velocity_names([*positions])):
        components += _prolonged(components, names, -1 if kind == "reverse" else 1)
    if kind != "conserve" and len(components) != len(names):
        raise InputError(
            f"{quoted(statement.strip())} has {len(components)} components, but there are "
            f"{len(names)} states. Give one for each of {listed(names)}, with commas between."
        )
    return Part(kind, tuple(components), names)


def _prolonged(components: list[sympy.Expr], names: tuple[str, ...], sign: int) -> list[sympy.Expr]:
    """What an action on the positions does to the velocities, by the chain rule."""
    states, half = symbols_of(names), len(components)
    return list(
        sign * sympy.Matrix(components).jacobian(states[:half]) * sympy.Matrix(states[half:])
    )


def _named_generator(word: str, names: tuple[str, ...]) -> Part:
    d = len(names)
    if d % 2:
        raise InputError(
            f"{quoted(word)} {_WORDS[word]}, so it needs an even number of states. "
            f"Write the generator out, with one component for each of {listed(names)}."
        )
    if word == "rotation":
        return linear_part("generator", np.kron(np.eye(d // 2), [[0, 1], [-1, 0]]), names)
    return linear_part("generator", np.zeros((d, d)), names, np.repeat([1.0, 0.0], d // 2))


def _checked(parts: list[Part], names: Sequence[str]) -> StatedSymmetry:
    for part in parts:
        if part.kind == "generator" and all(component.is_zero for component in part.components):
            raise InputError("The generator is zero, so it moves nothing. Give a nonzero entry.")
        if part.kind == "conserve" and part.components[0].is_number:
            raise InputError("The conserved quantity is a constant. Write it in the states.")
        affine = part.affine() if part.kind in ("map", "reverse") else None
        if affine is not None and np.linalg.slogdet(affine[0])[0] == 0:
            raise InputError(
                f"{quoted(part.text)} cannot be undone, so it is not a symmetry. "
                "Give an invertible map."
            )
    return StatedSymmetry(tuple(names), tuple(parts))
