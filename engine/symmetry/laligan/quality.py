"""How good a learned symmetry is on pairs that training never saw, and what to tell the user."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array
from engine.data.bumps import fit_bumps
from engine.symmetry.laligan.pairs import Pairs

GOOD_RATIO = 0.25
"""A field half as far from holding as a random one. True symmetries score under 0.05."""

_RANDOM_GENERATORS = 51  # their median is then steady to about a tenth
_UNPREDICTED = 0.3  # beyond it the flow map is too poor a yardstick
_STILL = 0.1  # of the spread: a tenth of how far training asks a generator to move the states
_LOST = 0.2  # of the variance: a working autoencoder loses under 1%
_SAME = 0.9  # a squared cosine: generators within 18 degrees of each other
_TINY = 1e-30  # keeps 0/0 at 0


@dataclass(frozen=True)
class Quality:
    """Tuples have an entry for each generator. States are measured in units of their spread.

    `errors`: the IGFE error under a flow map fitted to the data. `random_error`: the same for the
    median random linear generator. `movements`: the median length of v. `along_flow`: the share of
    v that is parallel to the data's own velocity. `overlap`: the largest squared cosine between two
    generators. `reconstruction` and `unpredicted`: the shares of the states that the autoencoder
    loses, and of their changes that the flow map misses. `flow_multiple`: the share of v that is
    one constant times the velocity; empty in files that lack it.
    """

    errors: tuple[float, ...]
    random_error: float
    movements: tuple[float, ...]
    along_flow: tuple[float, ...]
    overlap: float
    reconstruction: float
    unpredicted: float
    flow_multiple: tuple[float, ...] = ()

    @property
    def ratios(self) -> list[float]:
        """Each generator's error over a random one's: 0 is exact and 1 is chance."""
        return [error / max(self.random_error, 1e-6) for error in self.errors]

    @property
    def collapsed(self) -> bool:
        return min(self.movements) < _STILL or self.reconstruction > _LOST or self.overlap > _SAME

    @property
    def holds(self) -> bool:
        return max(self.ratios) <= GOOD_RATIO and self.unpredicted <= _UNPREDICTED

    @property
    def only_flow(self) -> bool:
        """Whether every generator is a constant times the flow, and the rest of it is no symmetry.

        Direction is not enough: (H − c) times the flow points along it, and encodes the energy H.
        Taking a multiple of the flow from v leaves the numerator of its error as it is, so the
        ratio of the rest alone is about `ratio / across`.
        """
        if not self.flow_multiple:
            return False
        across = 1 - np.array(self.flow_multiple)
        return bool(
            ((across < 0.15) & (across < np.maximum(4 * np.array(self.ratios), 3e-3))).all()
        )

    def warnings(self, objective: str) -> list[str]:
        remedy = (
            "Try another seed, more steps or the direct objective."
            if objective == "adversarial"
            else "Try another seed, more steps or fewer generators."
        )
        if self.collapsed:
            return [f"The learned symmetry collapsed: {self._collapse()}. Do not use it. {remedy}"]
        if self.unpredicted > _UNPREDICTED:
            return [
                f"The states predict little of their own change ({self.unpredicted:.0%} is missed "
                "on held-out data), so the learned symmetry cannot be trusted. The data may be too "
                "scarce or noisy, or a state may be missing."
            ]
        if not self.holds:
            return [
                f"The learned symmetry holds poorly on held-out data: its error is "
                f"{max(self.ratios):.2g} times that of a random linear generator, where "
                f"{GOOD_RATIO} or less is good. The system may have no such symmetry. {remedy}"
            ]
        if self.only_flow:
            return [
                f"The learned symmetry is, as far as the data can tell, only the flow itself: "
                f"{min(self.flow_multiple):.0%} of it is a constant times the velocity. Every "
                "system has that symmetry, so it says nothing new about the equations."
            ]
        return []

    def _collapse(self) -> str:
        if self.reconstruction > _LOST:
            return f"its autoencoder loses {min(self.reconstruction, 1):.0%} of the data's variance"
        return (
            "two generators are the same" if self.overlap > _SAME else "it hardly moves the states"
        )


def measure_quality(
    field: Callable[[Array], Array], reconstruct: Callable[[Array], Array], pairs: Pairs
) -> Quality:
    """Judge the generators `field` and their autoencoder at the held-out pairs."""
    unit = pairs.standardised
    changes = unit[:, 1] - unit[:, 0]
    flow, seen = fit_bumps(unit[:, 0], changes), ~pairs.held_out
    x, states = unit[pairs.held_out, 0], pairs.states[pairs.held_out, 0]
    later = x + flow(x)

    def error(here: Array, there: Array) -> float:
        carried = here + flow.slope(x, here)
        return _share(carried - there, carried)

    fields = field(states) / pairs.spread
    fields_later = field(later * pairs.spread + pairs.centre) / pairs.spread
    matrices = np.random.default_rng(0).normal(size=(_RANDOM_GENERATORS, x.shape[1], x.shape[1]))
    velocities = pairs.velocities[pairs.held_out] / pairs.spread
    headings = velocities / (np.linalg.norm(velocities, axis=1, keepdims=True) + _TINY)
    flat = fields.reshape(len(fields), -1)
    flat = flat / (np.linalg.norm(flat, axis=1, keepdims=True) + _TINY)
    forecast = fit_bumps(unit[seen, 0], changes[seen])(x)
    return Quality(
        errors=tuple(map(error, fields, fields_later)),
        random_error=float(np.median([error(x @ matrix, later @ matrix) for matrix in matrices])),
        movements=tuple(np.median(np.linalg.norm(fields, axis=2), axis=1).tolist()),
        along_flow=tuple(_share((v * headings).sum(axis=1), v) for v in fields),
        overlap=float((np.triu(flat @ flat.T, 1) ** 2).max()),
        reconstruction=float(np.mean(((reconstruct(states) - states) / pairs.spread) ** 2)),
        unpredicted=_share(forecast - changes[pairs.held_out], changes[pairs.held_out]),
        flow_multiple=tuple(
            _share(unit_field @ velocities.ravel(), velocities) for unit_field in flat
        ),
    )


def _share(part: Array, whole: Array) -> float:
    return float((part**2).sum() / ((whole**2).sum() + _TINY))
