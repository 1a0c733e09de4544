"""Lesson 8: measured positions alone give the law of gravity, and weigh the planets."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path

from engine.data.readers.loading import load
from engine.data.trajectories import Trajectories
from engine.explore.origin import Origin, SourceFile
from engine.explore.textbook import Law, R, pair_forces, part_labels
from engine.explore.workspace import Workspace
from engine.methods.discovery import discover
from engine.methods.result import Result

FILE = "giant-planets.csv"
BODIES = ("Sun", "Jupiter", "Saturn", "Uranus", "Neptune")
ACCEPTED = {"Jupiter": 1047.35, "Saturn": 3497.9, "Uranus": 22_903, "Neptune": 19_412}
"""The Sun's mass over that of each planet with its moons. It is for comparison, never for a fit."""


@dataclass(frozen=True)
class Weighing:
    """What a result of the structure `bodies` says about gravity."""

    result: Result

    @cached_property
    def _forces(self) -> dict:
        return pair_forces(Law.of(self.result))

    @property
    def is_inverse_square(self) -> bool:
        return list(self._forces) == [R**-2] and min(self._forces[R**-2]) > 0

    @cached_property
    def exponent(self) -> float | None:
        """That of the best law in which the search left it free, if it kept such a law."""
        for rival in self.result.rivals:
            shapes = list(pair_forces(replace(Law.of(self.result), equations=rival.equations)))
            base, power = shapes[0].as_base_exp() if len(shapes) == 1 else (None, None)
            if base == R and power is not None and power.is_Float:
                return float(power)
        return None

    @property
    def ratios(self) -> dict[str, float]:
        """The first body's mass over that of each other one."""
        first, *others = next(iter(self._forces.values()))
        labels = part_labels(self.result.parts or [])[1:]
        return {name: first / mass for name, mass in zip(labels, others, strict=True) if mass}


@lru_cache(maxsize=1)
def positions(folder: Path) -> Trajectories:
    return load(folder / FILE)


@lru_cache(maxsize=2)
def search(folder: Path, structure: str) -> Result:
    return discover(positions(folder), structure=structure, verdict=False)


def adopt(space: Workspace, folder: Path) -> None:
    """Put the file in use, as the Data page does with an example, and state the structure."""
    origin = Origin((SourceFile.of(FILE, (folder / FILE).read_bytes()),), FILE)
    space.use_upload(positions(folder), FILE, origin=origin)
    space.setup.methods = ["auto"]
    space.state_structure("bodies", space.windowed_upload())
