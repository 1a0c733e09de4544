"""Whether the data bears out a stated symmetry."""

from dataclasses import dataclass
from typing import Literal

from engine.arrays import Array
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
from engine.symmetry.parsing import as_symmetry

_CONTRADICTION = 14.0
_CHANCE = 22.0
_SUPPORT = 2.0
_ROUGH_ERROR = 0.2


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
        basis = constraint_basis(symmetry, library)
        analysis = Analysis(data, library, order, basis)
    except InputError as error:
        return Verdict("cannot tell", f"The symmetry could not be checked. {error}")
    atoms = analysis.allowed(basis)
    return judge(symmetry, analysis, analysis.rank(atoms) if len(atoms) else None)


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
        if least < _ROUGH_ERROR and error > max(3 * least, 0.05):
            return contradicted
        if least < _ROUGH_ERROR and error < max(1.5 * least, 0.02):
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
    if evidence_for(constrained, free) > _SUPPORT and excess < 4 + 2 * saved:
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
