"""Whether the data bears out a symmetry."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from engine.arrays import Array, nonzero_scale
from engine.data.preparation import prepare
from engine.data.trajectories import Trajectories
from engine.errors import InputError, quoted
from engine.formulas.library import Library
from engine.inference.analysis import Analysis
from engine.inference.atoms import Atoms
from engine.inference.choice import Choice, Choices, choose, free_spaces
from engine.inference.criterion import atom_costs
from engine.inference.law import Law
from engine.inference.ranking import Ranking
from engine.inference.schedule import (
    FEW_ROWS,
    FIRST_ORDER,
    NO_STRUCTURES,
    Structures,
    adopt,
    find_laws,
)
from engine.inference.score import RIVAL, SMALL_MISFIT
from engine.inference.search import Search
from engine.inference.shortlist import MAX_ENTRIES
from engine.inference.spaces import MAX_NAMED_GROUPS, Level, Space
from engine.inference.terms import NO_ASSUMPTION, Prior, Term
from engine.symmetry.base import Symmetry
from engine.symmetry.constraints import constraint_basis, nonempty_basis
from engine.symmetry.losses import symmetry_loss
from engine.symmetry.parsing import as_symmetry
from engine.symmetry.spaces import on_states, symmetric_spaces, with_gradient_terms
from engine.symmetry.stated import StatedSymmetry

Status = Literal["supported", "contradicted", "cannot tell"]

SUPPORT = 2.0
"""Twice the log odds from which evidence counts as positive (Kass and Raftery's scale)."""

ROUGH_ERROR = 0.2
"""Equations that miss this share of the spread are no basis for judging a symmetry."""

_NETWORK_ERROR = 0.1  # IGIE: a good network scores under 0.05, and a random field about 1
_PROBES = 200  # states at which a network is tested
_CHANCE = 22.0  # a χ² that chance gives a true constraint far less than once in a thousand fits
_UNTIED = Prior("untied", penalty=RIVAL)
_SENTENCES = {
    "supported": "The data supports the symmetry {}. Equations without it fit no better.",
    "contradicted": "The data contradicts the symmetry {}: equations without it fit much better. "
    "Check it, or leave it out.",
    "cannot tell": "The data neither supports nor contradicts the symmetry {}. More runs, or more "
    "terms to choose from, may settle it.",
}


@dataclass(frozen=True)
class Verdict:
    status: Status
    explanation: str

    @property
    def warnings(self) -> list[str]:
        return [self.explanation] if self.status == "contradicted" else []


def verdict_on(symmetry: Symmetry, status: Status) -> Verdict:
    return Verdict(status, _SENTENCES[status].format(quoted(symmetry.describe())))


def check_symmetry(
    data: Trajectories, symmetry: object, library: Library, choices: Choices | None = None
) -> Verdict:
    """Compare the best equations with the symmetry against the best without it.

    A library with twice the data's states is taken to be for a second-order model. With `choices`,
    the equations may have terms beyond the library.
    """
    order = len(library.names) // data.dimension
    given = as_symmetry(symmetry, library.names)
    return check_prepared(prepare(data, order), given, library, order, choices)


def check_prepared(
    data: Trajectories,
    symmetry: Symmetry,
    library: Library,
    order: int,
    choices: Choices | None = None,
) -> Verdict:
    try:
        if (stated := symmetry.closed_form) is None:
            return _judge_network(symmetry, Analysis(data, library, order))
        return verdict_on(stated, SymmetricFit.of(data, stated, library, order, choices).status())
    except InputError as error:
        return Verdict("cannot tell", f"The symmetry could not be checked. {error}")


def fits_within_noise(
    data: Trajectories, symmetry: StatedSymmetry, library: Library, order: int
) -> bool:
    """Whether equations with the symmetry pass through the data, as closely as chance allows."""
    try:
        fit = SymmetricFit.of(data, symmetry, library, order, None)
        return fit.ranking is not None and fit.status() != "contradicted"
    except InputError:
        return False


class SymmetricFit:
    """The best laws with a symmetry, and how they compare with the best laws without it.

    `ranking` is the polynomial fit with the symmetry, if that passes through the noise.
    """

    def __init__(
        self, analysis: Analysis, symmetry: StatedSymmetry, choices: Choices | None
    ) -> None:
        self.analysis, self.symmetry, self._choices = analysis, symmetry, choices
        self.ranking: Ranking | None = None
        self._spaces: list[Space] = []
        if _is_small(analysis.library, choices):
            atoms = analysis.allowed(constraint_basis(symmetry, analysis.library))
            self.ranking = analysis.rank_exactly(atoms)
        else:
            analysis.sharing = analysis.measured.dimension // max(len(self.spaces()[0].groups), 1)

    @classmethod
    def of(
        cls,
        data: Trajectories,
        symmetry: StatedSymmetry,
        library: Library,
        order: int,
        choices: Choices | None,
    ) -> "SymmetricFit":
        symmetry = on_states(symmetry, library.names)
        library = with_gradient_terms(library, symmetry) if choices else library
        basis = constraint_basis(symmetry, library) if _is_small(library, choices) else None
        return cls(Analysis(data, library, order, basis), symmetry, choices)

    def spaces(self) -> list[Space]:
        self._spaces = self._spaces or symmetric_spaces(self.analysis, self.symmetry, self._choices)
        return self._spaces

    @property
    def free_parameters(self) -> int:
        """How many coefficients of polynomial terms the symmetry leaves."""
        if _is_small(self.analysis.library, self._choices):
            return len(constraint_basis(self.symmetry, self.analysis.library))
        return len(self.spaces()[0].terms)

    def choose(self, structures: Structures = NO_STRUCTURES) -> tuple[Choice, Status]:
        if self._choices is None or not any(space.terms for space in self.spaces()):
            nonempty_basis(self.symmetry, self.analysis.library)
        choice = choose(self.analysis, self.ranking, self._choices, self.spaces, structures)
        if choice.ranking:
            return choice, judge_rankings(choice.ranking, self.analysis.free)
        priors = {law.form.prior for law in choice.laws}
        status = judge_laws(self.analysis, self.spaces(), choice.laws[0], self._choices)
        laws = [law for law in self.analysis.search.ranked() if law.form.prior in priors]
        return Choice(None, laws), status

    def status(self) -> Status:
        if self._choices is None and self.analysis.exact:
            return judge_rankings(self.ranking, self.analysis.exact)
        try:
            return self.choose()[1]
        except InputError:  # every equation with the symmetry is too far off to be fitted
            return (
                "cannot tell" if _least_error(self.analysis.free) > ROUGH_ERROR else "contradicted"
            )


def _is_small(library: Library, choices: Choices | None) -> bool:
    """Whether the polynomial fit is worth trying first. With many states, the search is faster."""
    return choices is None or len(library.names) * len(library) <= MAX_ENTRIES


def judge_laws(
    analysis: Analysis, spaces: Sequence[Space], law: Law, choices: Choices | None
) -> Status:
    """Set the best law of the `spaces` against laws that assume nothing.

    Each side hears of the other's best law, so the spaces may have a better one afterwards.
    """
    search, few = analysis.search, analysis.measured.dimension <= MAX_NAMED_GROUPS
    priors = {law.form.prior, *(space.prior for space in spaces)}

    def status() -> Status:
        best = next((each for each in search.ranked() if each.form.prior in priors), law)
        others = [each for each in search.ranked() if each.form.prior in (NO_ASSUMPTION, _UNTIED)]
        return compare_laws(search, best, others)

    # Unmeasured velocities give a law so much freedom that it can hide a broken symmetry.
    hidden = (
        len(law.form.known.names) > len(analysis.library.names) and not law.form.prior.structure
    )
    hidden = hidden and search.unexplained.get(spaces[0], 0) < FIRST_ORDER
    sure = search.explains(law) and not hidden
    firsts = [each for space in spaces[: hidden * 1] for each in search.ranked(space)[:1]]
    for each in [law, *firsts] if few or not sure else ():
        search.work.clear()  # the control gets as much time as the law had
        # A structure's terms are cheaper than free ones, so untied they are still no free law.
        prior = _UNTIED if each.form.prior.structure else NO_ASSUMPTION
        search.refit(each, [_untied(each)], prior, np.inf)
    if not few or status() == "contradicted":
        return status()
    free = free_spaces(analysis, choices)
    if len(law.form.known.names) > len(free[-1].known.names) and search.explains(law):
        return status()  # the free search cannot take so many columns as positions
    for best in find_laws(search, free)[:1] if not sure or search.scorer.rows < FEW_ROWS else ():
        for space in (space for space in spaces if space.known == best.form.known):
            search.work.clear()
            before = search.best_score(space)
            adopt(search, space, [best])
            search.advance(space, best, Level.NAMED)
            if search.best_score(space) < before:
                search.climb(space, Level.NAMED)
    for space in (space for space in free if sure and space.known == law.form.known):
        search.advance(space, (search.ranked(space) or [law])[0], Level.PLAIN)
    return status()


def _untied(law: Law) -> tuple[Term, ...]:
    """With constants of their own in each equation."""
    parts = (
        replace(term, sites=tuple(site for site in term.sites if site.equation == k), sign=0)
        for term in law.form.terms
        for k in dict.fromkeys(site.equation for site in term.sites)
    )
    return tuple(dict.fromkeys(parts))


def compare_laws(search: Search, law: Law, others: Sequence[Law]) -> Status:
    """`others` assume nothing, and are in order of their score."""
    scorer, untied = search.scorer, set(_untied(law))
    misfit = scorer.misfit(law).max()
    for other in [*others[:1], *(each for each in others if set(each.form.terms) == untied)]:
        gain = (scorer.deviance(law) - scorer.deviance(other)) / other.inflation
        behind, least = scorer.score(law) - scorer.score(other), scorer.misfit(other).max()
        # Other terms were picked from many, so they must also pay for themselves.
        paid = behind > 0 or set(other.form.terms) == untied
        if scorer.is_exact(other) and paid and gain > _CHANCE + 3 * max(other.size - law.size, 0):
            return "contradicted"
        if search.explains(other) and behind > 2 * RIVAL:
            return "contradicted"  # only a long imitation has the symmetry
        if least < ROUGH_ERROR and misfit > max(3 * least, SMALL_MISFIT):
            return "contradicted"
    ahead = (
        not others or scorer.score(law) < scorer.score(others[0]) + SUPPORT + law.form.prior.penalty
    )
    return "supported" if ahead and misfit < SMALL_MISFIT else "cannot tell"


def judge_rankings(constrained: Ranking | None, free: Ranking) -> Status:
    """For polynomial fits that pass through the noise. `constrained` is None if none does."""
    if constrained is None:
        return "contradicted"
    # The parameters that a symmetry saves must not pay for a misfit beyond chance.
    saved = max(len(free.best.subset) - len(constrained.best.subset), 0)
    excess = _deviance(constrained) - _deviance(free)
    if constrained.best.score - free.best.score > RIVAL or excess > _CHANCE + 3 * saved:
        return "contradicted"
    ahead = evidence_for(constrained, free) > SUPPORT and excess < 4 + 2 * saved
    return "supported" if ahead else "cannot tell"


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
        "The data contradicts the learned symmetry, because equations without it fit much "
        "better. Learn it on a closer system, or leave it out.",
    )


def _deviance(ranking: Ranking) -> float:
    """The best model's score without the penalty of its parameters."""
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
