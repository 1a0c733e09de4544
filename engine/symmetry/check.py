"""Whether the data bears out a symmetry."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from engine.arrays import Array, nonzero_scale
from engine.data.preparation import prepare
from engine.data.trajectories import Trajectories
from engine.errors import InputError, quoted
from engine.formulas.library import Library
from engine.inference.analysis import Analysis
from engine.inference.atoms import Atoms
from engine.inference.criterion import atom_costs
from engine.inference.ranking import Ranking
from engine.symmetry.base import Symmetry
from engine.symmetry.constraints import constraint_basis
from engine.symmetry.losses import symmetry_loss
from engine.symmetry.parsing import as_symmetry
from engine.symmetry.stated import StatedSymmetry

SUPPORT = 2.0
"""Twice the log odds from which evidence counts as positive (Kass and Raftery's scale)."""

ROUGH_ERROR = 0.2
"""Equations that miss this share of the spread are no basis for judging a symmetry."""

_CONTRADICTION = 14.0  # odds of a thousand to one
_NETWORK_ERROR = 0.1  # IGIE: a good network scores under 0.05, and a random field about 1
_PROBES = 200  # states at which a network is tested
_CHANCE = 22.0  # a χ² that chance gives a true constraint far less than once in a thousand fits


@dataclass(frozen=True)
class Verdict:
    status: Literal["supported", "contradicted", "cannot tell"]
    explanation: str

    @property
    def warnings(self) -> list[str]:
        return [self.explanation] if self.status == "contradicted" else []


def check_symmetry(data: Trajectories, symmetry: object, library: Library) -> Verdict:
    """Compare the best equations with the symmetry against the best without it.

    A library with twice the data's states is taken to be for a second-order model.
    """
    order = len(library.names) // data.dimension
    return check_prepared(
        prepare(data, order), as_symmetry(symmetry, library.names), library, order
    )


def check_prepared(data: Trajectories, symmetry: Symmetry, library: Library, order: int) -> Verdict:
    try:
        stated = symmetry.closed_form
        basis = constraint_basis(stated, library) if stated else None
        return check_analysed(stated or symmetry, Analysis(data, library, order, basis))
    except InputError as error:
        return Verdict("cannot tell", f"The symmetry could not be checked. {error}")


def fits_within_noise(
    data: Trajectories, symmetry: StatedSymmetry, library: Library, order: int
) -> bool:
    """Whether equations with the symmetry pass through the data, as closely as chance allows."""
    try:
        analysis = Analysis(data, library, order, constraint_basis(symmetry, library))
        return bool(analysis.exact) and check_analysed(symmetry, analysis).status != "contradicted"
    except InputError:
        return False


def ranked_within(analysis: Analysis, atoms: Atoms) -> Ranking:
    """The models with a symmetry. A search for them also starts from the best law without it."""
    if not analysis.free.exact:
        analysis.search.advance(analysis.space(atoms), None, named=False)
        analysis.search.advance(analysis.space(atoms), analysis.search.ranked()[0], named=False)
    return analysis.rank(atoms)


def check_analysed(symmetry: Symmetry, analysis: Analysis) -> Verdict:
    if symmetry.closed_form is None:
        return _judge_network(symmetry, analysis)
    atoms = analysis.allowed(constraint_basis(symmetry, analysis.library))
    try:
        constrained = ranked_within(analysis, atoms) if len(atoms) else None
    except InputError:
        constrained = None  # every equation with the symmetry is too far off to be fitted
    return judge(symmetry, analysis, constrained)


def _judge_network(network: Symmetry, analysis: Analysis) -> Verdict:
    """A network is never exact, so equations need only come near to having its symmetry."""
    free, library = analysis.free, analysis.library
    if not free.exact and _least_error(free) > ROUGH_ERROR:
        return Verdict(
            "cannot tell", "The library does not explain the data well enough to test the network."
        )
    states = analysis.states  # without inputs, a fit may have added nodes to the grid
    points = analysis.grid.with_inputs(states) if library.input_names else states
    points, spread = points[:: 1 + len(points) // _PROBES], nonzero_scale(states.std(axis=0))
    loss = symmetry_loss("igie", network, library, points, scale=spread)
    best = free.coefficients(free.best)
    if loss(best)[0] < _NETWORK_ERROR:
        return Verdict("supported", "The best equations nearly have the learned symmetry.")
    # Ever nearer to the symmetry, with every term on offer, until the data objects.
    gaps, slopes = loss.residuals(best)
    slopes, start = slopes[:, free.atoms.entries], best.ravel()[free.atoms.entries]
    columns = free.regression.columns(free.atoms)
    left = free.regression.target - columns @ start
    norms = nonzero_scale(np.linalg.norm(columns, axis=0))
    for weight in np.geomspace(1, 1e3, 13):
        design, target = np.vstack([columns, weight * slopes]), np.append(left, -weight * gaps)
        change = np.linalg.lstsq(design / norms, target)[0] / norms
        if ((left - columns @ change) ** 2).sum() > left @ left + _CHANCE:
            break
        if loss(free.atoms.matrix(start + change))[0] < _NETWORK_ERROR:
            return Verdict(
                "cannot tell",
                "Equations with and without the learned symmetry fit about equally well. More "
                "runs would settle it.",
            )
    return Verdict(
        "contradicted",
        "The data contradicts the learned symmetry, so it does not carry over to this data: "
        "equations without it fit much better. Learn it on a closer system, or leave it out.",
    )


def judge(symmetry: Symmetry, analysis: Analysis, constrained: Ranking | None) -> Verdict:
    """`constrained` ranks the models with the symmetry, or is None if it allows no equation."""
    name, free = quoted(symmetry.describe()), analysis.free
    contradicted = Verdict(
        "contradicted",
        f"The data contradicts the symmetry {name}: equations without it fit much better. "
        "Check it, or leave it out.",
    )
    if not free.exact:
        error = 1.0 if constrained is None else _least_error(constrained)
        least = _least_error(free)
        if least < ROUGH_ERROR and error > max(3 * least, 0.05):
            return contradicted
        if least < ROUGH_ERROR and error < max(1.5 * least, 0.02):
            return Verdict(
                "supported",
                f"Equations with {name} fit about as well as any, though none fits exactly.",
            )
        return Verdict(
            "cannot tell",
            f"The library does not explain the data well enough to test {name}.",
        )
    if constrained is None or not constrained.exact:
        return contradicted
    # The parameters that a symmetry saves must not pay for a misfit beyond chance.
    saved = max(len(free.best.subset) - len(constrained.best.subset), 0)
    excess = _misfit(constrained) - _misfit(free)
    behind = constrained.best.score - free.best.score
    if behind > _CONTRADICTION or excess > _CHANCE + 3 * saved:
        return contradicted
    if evidence_for(constrained, free) > SUPPORT and excess < 4 + 2 * saved:
        return Verdict(
            "supported", f"The best equations have {name}, and breaking it gains nothing."
        )
    return Verdict(
        "cannot tell",
        f"Equations with and without {name} fit about equally well. More runs would settle it.",
    )


def _misfit(ranking: Ranking) -> float:
    """The best model's score without the price of its parameters."""
    costs = atom_costs(ranking.atoms, ranking.regression.rows)
    return ranking.best.score - float(costs[list(ranking.best.subset)].sum())


def _least_error(ranking: Ranking) -> float:
    return min(candidate.error for candidate in ranking.candidates)


def evidence_for(constrained: Ranking, free: Ranking) -> float:
    """Twice the log odds of the best symmetric model against the best that is not symmetric."""
    for candidate in free.candidates:
        if not _obeys(free.terms(candidate), len(candidate.subset), constrained.atoms):
            return candidate.score - constrained.best.score
    return 0.0


def _obeys(terms: Array, size: int, atoms: Atoms) -> bool:
    """Whether a model with these terms has the symmetry whatever its coefficients."""
    inside = atoms.support[~(atoms.support & ~terms).any(axis=1)]
    return int((inside.sum(axis=1) == 1).sum()) == size
