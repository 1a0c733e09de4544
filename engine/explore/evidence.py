"""The symmetry search and check in the form that a background job calls, and their answers."""

from dataclasses import dataclass

from engine.data.trajectories import Trajectories
from engine.formulas.library import Library
from engine.inference.choice import Choices
from engine.progress import Progress, Reporter, ignore_progress
from engine.symmetry.base import Symmetry
from engine.symmetry.check import Verdict, check_symmetry
from engine.symmetry.search import Finding, search_symmetries


@dataclass(frozen=True)
class SearchAnswer:
    """`key` stands for the data and library that were searched."""

    key: str
    answer: list[Finding]


@dataclass(frozen=True)
class CheckAnswer:
    """`key` stands for the data, library and symmetry that were checked."""

    key: str
    answer: Verdict


def search(
    data: Trajectories,
    library: Library,
    choices: Choices | None = None,
    progress: Reporter = ignore_progress,
) -> list[Finding]:
    progress(Progress(0.0, "Scoring candidate symmetries"))
    return search_symmetries(data, library, choices)


def check(
    data: Trajectories,
    symmetry: Symmetry,
    library: Library,
    choices: Choices | None = None,
    progress: Reporter = ignore_progress,
) -> Verdict:
    progress(Progress(0.0, "Fitting with and without the symmetry"))
    return check_symmetry(data, symmetry, library, choices)
