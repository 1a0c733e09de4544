"""Lesson 6: a symmetry learned on plentiful data, applied to one run of another system."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from engine.evaluation.forms import score_form
from engine.explore.setup import Setup
from engine.lessons.draws import draw
from engine.methods.discovery import discover
from engine.symmetry.check import check_symmetry
from engine.symmetry.laligan import LearnedSymmetry, load_symmetry

DRAWS = 10  # enough to show a tendency; each one more lengthens the wait
TEACHER = "hopf"
PUPILS = {"Oscillator": "oscillator", "Van der Pol": "van-der-pol"}
CONTROLS = ("Weight 0", "Untrained network")
_CLEAR = 0.25  # of the draws: chance alone moves a tally of ten by one or two


@dataclass(frozen=True, eq=False)
class Networks:
    learned: LearnedSymmetry
    untrained: LearnedSymmetry

    @property
    def requests(self) -> dict[str, dict[str, Any]]:
        """The keywords of `discover` for each fit that is compared."""
        penalty = {"method": "equiv-sindy-r"}
        return {
            "Weight 0": penalty | {"symmetry": self.learned, "weight": 0},
            "Untrained network": penalty | {"symmetry": self.untrained},
            "Learned network": penalty | {"symmetry": self.learned.network},
            "Its formula": penalty | {"symmetry": self.learned},
            "Auto alone": {"method": "auto"},
            "Auto with the formula": {"method": "auto", "symmetry": self.learned},
        }


@dataclass(frozen=True)
class Outcome:
    """On one draw: whether each fit has the right terms, and what the symmetry check says."""

    right: dict[str, bool]
    status: str


@lru_cache(maxsize=1)
def saved_networks(folder: Path) -> Networks:
    """Trained beforehand, by the commands in docs/lessons.md, so the lesson needs no torch."""
    return Networks(*(load_symmetry(folder / f"hopf-{k}.json") for k in ("learned", "untrained")))


def setup_for(pupil: str, noise: float, seed: int) -> Setup:
    methods = ["auto", "sindy", "equiv-sindy-c", "equiv-sindy-r"]
    changes = {"runs": 1, "symmetry": "", "threshold": None, "methods": methods}
    return Setup.for_system(PUPILS[pupil], noise=noise, seed=seed, **changes)


@lru_cache(maxsize=512)
def outcome(networks: Networks, pupil: str, noise: float, seed: int) -> Outcome:
    drawn = draw(setup_for(pupil, noise, seed))
    shared: dict[str, Any] = {"degree": drawn.library.degree, "check": False, "verdict": False}
    right = {
        label: score_form(
            discover(drawn.data, **request, **shared).equations, drawn.system.equations
        ).success
        for label, request in networks.requests.items()
    }
    return Outcome(right, check_symmetry(drawn.data, networks.learned, drawn.library).status)


def tally(outcomes: Sequence[Outcome]) -> dict[str, int]:
    return {label: sum(one.right[label] for one in outcomes) for label in outcomes[0].right}


def conclusion(outcomes: Sequence[Outcome]) -> str:
    """A gain counts only over the better of the two controls."""
    if np.mean([one.status == "contradicted" for one in outcomes]) > 0.5:
        return "contradicted"
    counts = tally(outcomes)
    gain = counts["Its formula"] - max(counts[label] for label in CONTROLS)
    return "pays" if gain > _CLEAR * len(outcomes) else "no gain"
