"""Structures and symmetries to offer with one click: those that suit the columns."""

from collections.abc import Sequence
from dataclasses import replace

import sympy

from engine.explore.material import Material
from engine.formulas.printing import formula_text
from engine.structures.parts import checked_parts
from engine.structures.registry import STRUCTURES, stated_structure, subject_of
from engine.structures.statements import generator_text, map_text, rotations, translations
from engine.structures.structure import Structure, Subject
from engine.symmetry.parsing import statements_of

GivenParts = Sequence[Sequence[str]] | None
_ONE_SCALE = 10.0  # axes whose sizes differ by more are hardly in the same unit


def _subject(material: Material, parts: GivenParts, order: int) -> Subject:
    """The last is kept with the material, since finding the velocities takes a regression."""
    data = material.data
    key = checked_parts(parts, data.names, list(data.inputs)), (2,) if order == 2 else (1, 2)
    last = vars(material).get("_subject")
    if last is None or (last.given_parts, last.orders) != key:
        last = replace(last or subject_of(data), given_parts=key[0], orders=key[1])
        vars(material)["_subject"] = last
    return last


def offered_structures(material: Material, parts: GivenParts, order: int) -> list[Structure]:
    subject = _subject(material, parts, order)
    return [structure for structure in STRUCTURES.values() if structure.applies(subject)]


def needs_second_order(name: str, material: Material, parts: GivenParts) -> bool:
    """Whether the structure is about accelerations, and the velocities were not measured."""
    return not STRUCTURES[name].applies(replace(_subject(material, parts, 1), orders=(1,)))


def symmetry_of_structure(name: str, material: Material, parts: GivenParts, order: int) -> str:
    subject = _subject(material, parts, order)
    return "; ".join(stated_structure(name, subject).symmetry(subject))


def symmetry_presets(
    material: Material, order: int = 1, parts: GivenParts = None
) -> dict[str, str]:
    """The system's known symmetries by title or, without any, common ones to try on the data."""
    if material.system and material.system.symmetries:
        return dict(material.system.symmetries)
    subject = _subject(material, parts, order)
    columns, motion = subject.columns, subject.motion
    rates = [v for v in motion.velocities if v in columns] if motion else []
    positions = [x for x in columns if x not in rates]
    mechanical = bool(rates) or order == 2
    bodies = [[x for x in part if x in positions] for part in subject.parts]
    sizes = {*map(len, bodies)}
    # x, y and z are the axes of one body, but the positions x1 and x2 are two bodies.
    apart = subject.given_parts or len(positions) > 3 or (mechanical and _are_numbered(positions))
    if len(sizes) > 1 or sizes == {1}:
        bodies = [[x] for x in positions] if apart else [positions]
    presets = {
        "Uniform scaling": generator_text(subject, {x: x for x in columns}),
        "Sign flip": map_text(subject, {x: -x for x in columns}),
    }
    if motion and len(bodies[0]) in (2, 3) and _are_axes(subject, material, bodies):
        presets["Rotation"] = "; ".join(rotations(subject, bodies))
    elif rates and len(columns) == 2 and _are_axes(subject, material, [columns]):
        x, v = columns
        presets["Rotation"] = generator_text(subject, {x: v, v: -x})
    if mechanical or len(bodies) > 1:
        presets["Shift"] = "; ".join(translations(subject, bodies))
    if mechanical:
        flipped = map_text(subject, {v: -v for v in rates})
        presets["Time reversal"] = flipped.replace("map:", "reverse:", 1)
    elif len(columns) > 1 and subject.are_amounts:
        presets["Conserved total"] = f"conserve: {formula_text(sympy.Add(*columns))}"
    return presets


def _are_numbered(columns: Sequence[sympy.Symbol]) -> bool:
    return all(any(map(str.isdigit, x.name)) for x in columns)


def _are_axes(subject: Subject, material: Material, axes: list[list[sympy.Symbol]]) -> bool:
    """Whether they could turn into each other: they have one unit, and are not amounts."""
    if subject.are_amounts:
        return False
    units = {material.data.units.get(x.name) for body in axes for x in body}
    unstated = replace(subject, stated=False)
    return len(units - {None}) < 2 and all(unstated.has_one_scale(b[:2], _ONE_SCALE) for b in axes)


def presets_in(text: str, presets: dict[str, str]) -> list[str]:
    """The titles of those that the text states."""
    stated = set(statements_of(text))
    return [title for title, preset in presets.items() if set(statements_of(preset)) <= stated]


def with_presets(text: str, presets: dict[str, str], titles: Sequence[str]) -> str:
    """The text with just these presets. Whatever else the user typed stays."""
    before = {each for title in presets_in(text, presets) for each in statements_of(presets[title])}
    typed = [each for each in statements_of(text) if each not in before]
    return "; ".join([*typed, *(presets[title] for title in titles)])
