"""`learn_symmetry`: a symmetry from the data alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from engine.data.preparation import prepare
from engine.data.trajectories import Trajectories, require_trajectories
from engine.errors import require_choice, require_seed
from engine.formulas.library import build_library
from engine.inference.choice import Choices
from engine.inference.families import FAMILIES
from engine.progress import Reporter, ignore_progress
from engine.settings import build_settings
from engine.symmetry.base import Symmetry
from engine.symmetry.laligan import LaliganSettings, learn_laligan
from engine.symmetry.search import search_symmetries

LEARNERS = ("laligan", "search")


@dataclass(frozen=True)
class SearchSettings:
    """The library in which the search looks for symmetric equations. With none of these given,
    it chooses its terms as `auto` does."""

    degree: int = 3
    functions: Sequence[str] = ()
    terms: Sequence[str] = ()


def learn_symmetry(
    data: Trajectories,
    method: str = "laligan",
    seed: int = 0,
    *,
    progress: Reporter = ignore_progress,
    **settings: Any,
) -> Symmetry | None:
    """A symmetry of the flow f behind the data: a g with f(g x) = g f(x).

    method      "laligan" trains networks (Yang et al. 2024, section 4.2), and the result has a
                `closed_form` if a formula agrees with them. "search" scores stated symmetries, and
                gives None if it finds none
    seed        for the networks
    settings    the fields of `LaliganSettings` or `SearchSettings`

    >>> from engine import find_system, simulate_dataset
    >>> print(learn_symmetry(simulate_dataset(find_system("hopf")).train, "search"))
    x2, -x1
    """
    require_trajectories(data)
    require_choice("way to learn a symmetry", method, LEARNERS)
    require_seed(seed)
    if method == "laligan":
        return learn_laligan(
            prepare(data), build_settings(LaliganSettings, settings, method), seed, progress
        )
    chosen = build_settings(SearchSettings, settings, method)
    library = build_library(
        data.names, chosen.degree, chosen.functions, chosen.terms, [*data.inputs]
    )
    findings = search_symmetries(
        data, library, None if settings else Choices(tuple(FAMILIES), True)
    )
    return findings[0].symmetry if findings else None
