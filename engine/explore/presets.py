"""Symmetries to offer with one click."""

from engine.explore.material import Material
from engine.formulas.parser import written_name


def symmetry_presets(material: Material, order: int = 1) -> dict[str, str]:
    """The system's known symmetries by title or, without any, common ones to try on the data."""
    if material.system and material.system.symmetries:
        return dict(material.system.symmetries)
    states = list(map(written_name, material.names(order)))
    count = material.data.dimension
    presets = {
        "Uniform scaling": ", ".join(states),
        "Sign flip": "map: " + ", ".join(f"-{state}" for state in states),
    }
    if count >= 2:
        turn = ["0"] * len(states)
        for first in range(0, len(states), count):  # velocities turn with their positions
            turn[first : first + 2] = states[first + 1], f"-{states[first]}"
        presets["Rotation" if count == 2 else "Rotation of the first two states"] = ", ".join(turn)
    if order == 2 or count == 2:
        half = len(states) // 2
        flipped = [*states[:half], *(f"-{state}" for state in states[half:])]
        presets["Time reversal"] = "reverse: " + ", ".join(flipped)
    if order == 1 and count >= 2:
        presets["Conserved total"] = "conserve: " + " + ".join(states)
    return presets
