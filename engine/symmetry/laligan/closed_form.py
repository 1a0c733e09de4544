"""From network to formula: a short generator that agrees with a learned one, and that the data
bears out.

The learned field is fitted by as few building blocks as will do, and their weights are rounded.
Any multiple of the flow may be set aside first, since adding one to a generator says nothing.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import sympy

from engine.arrays import Array, nonzero_scale
from engine.data.trajectories import Trajectories
from engine.errors import InputError
from engine.formulas.library import Library, largest_degree
from engine.formulas.terms import terms_of
from engine.inference.analysis import Analysis
from engine.symmetry.base import Symmetry
from engine.symmetry.candidates import Guess
from engine.symmetry.check import SymmetricFit
from engine.symmetry.constraints import constraint_basis
from engine.symmetry.fitted_guesses import free_equations, in_other_axes, tuned
from engine.symmetry.of_equations import generators_of
from engine.symmetry.stated import Part, StatedSymmetry, combined_part
from engine.symmetry.tolerance import in_lowest_terms, simple_values

_MISS = 0.3  # of the field's length: a cosine of 0.95 counts as agreement
_UNLIKE = 0.7  # of its length: such a formula owes more to the flow than to the network
_BESIDE_THE_FLOW = 0.04  # of its length: a smaller rest is the network's own error
_RUNS = 20  # enough to test a formula on; the fit's time grows with each
_STATES = 400  # at which the fields are compared
_MAX_BLOCKS = 60  # monomials times states: a cubic in three states
_MAX_TERMS = 4  # in a state's component, on average: a longer formula explains nothing
_RIDGE = 1e-9  # of unit columns: one that the others add up to then costs nothing to drop
_CHECKS = 6  # each costs a model search


@dataclass(frozen=True)
class _Candidate:
    """`miss` is the share of the network's field that it lacks with no help from the flow."""

    part: Part
    miss: float

    @property
    def size(self) -> int:
        return sum(len(terms_of(component)) for component in self.part.components)

    @property
    def rank(self) -> tuple[bool, bool, int, int, float]:
        """First an affine generator that agrees outright, then the shortest that is like it."""
        indirect = self.miss > _MISS or self.part.affine() is None
        digits = sum(map(str.isdigit, self.part.text))
        return indirect, self.miss > _UNLIKE, self.size, digits, self.miss


def find_closed_form(network: Symmetry, data: Trajectories, states: Array) -> StatedSymmetry | None:
    """A formula for each generator, compared with it at the `states`; None if any has none."""
    runs = np.unique(np.linspace(0, data.run_count - 1, _RUNS).round().astype(int)).tolist()
    library = Library(network.names, largest_degree(data.dimension))
    try:
        analysis = Analysis(data.select([(run, slice(None)) for run in runs]), library)
        fitter = _Fitter(analysis, states[:: 1 + len(states) // _STATES])
    except InputError:
        return None  # no equation can be fitted, so no formula can be checked
    parts: list[Part] = []
    for field in network.field(fitter.x):
        candidates = sorted(fitter.candidates(field, parts), key=lambda entry: entry.rank)
        distinct = list(dict.fromkeys(entry.part for entry in candidates))[:_CHECKS]
        trials = (StatedSymmetry(network.names, (*parts, part)) for part in distinct)
        if (found := _first_to_pass(trials, analysis)) is None:
            return None
        parts = list(found.parts)
    return StatedSymmetry(network.names, tuple(parts))


def _first_to_pass(trials: Iterable[StatedSymmetry], analysis: Analysis) -> StatedSymmetry | None:
    """The first that the check supports or, failing that, the first that it does not contradict
    and whose law scores best: chance denies support to a true symmetry now and then."""
    free, undecided = analysis.free, []
    least = (free.regression.residual(free.atoms.vectors[list(free.best.subset)]) ** 2).sum()
    for symmetry in trials:
        atoms = analysis.allowed(constraint_basis(symmetry, analysis.library))
        # A plain miss shows in the linearised fit, and spares a long search for equations.
        if not len(atoms) or (free.regression.residual(atoms.vectors) ** 2).sum() > 2 * least + 50:
            continue
        with suppress(InputError):
            fit = SymmetricFit(analysis, symmetry, None)
            if (status := fit.status()) == "supported":
                return symmetry
            if status == "cannot tell" and fit.ranking and fit.ranking.best.score < free.best.score:
                undecided.append(symmetry)
    return next(iter(undecided), None)


class _Fitter:
    """Fields are flattened, in units of each state's spread."""

    def __init__(self, analysis: Analysis, x: Array) -> None:
        self.analysis, self.x, self.names = analysis, x, analysis.library.names
        self._polishes: dict[Part, list[Part]] = {}
        self.spread = nonzero_scale(x.std(axis=0))
        law = analysis.free.coefficients(analysis.free.best)
        self.flow = self._flat(analysis.library.evaluate(x) @ law.T)
        # The law's own generators have exact numbers where the network's are a few percent off.
        few = len(self.names) ** 2 <= _MAX_BLOCKS
        own = generators_of(free_equations(analysis), implied=True) if few else []
        self.dictionaries = [own, *([part] for part in own if part.affine() is None)]
        for degree in (1, 2, 3):
            terms, units = Library(self.names, degree).terms, np.eye(len(self.names))[..., None]
            if degree == 1 or len(terms) * len(units) <= _MAX_BLOCKS:
                blocks = [(unit, [term]) for unit in units for term in terms]
                self.dictionaries.append(
                    [combined_part("generator", *b, self.names) for b in blocks]
                )

    def _flat(self, field: Array) -> Array:
        return (field / self.spread).ravel()

    def candidates(self, field: Array, earlier: list[Part]) -> Iterator[_Candidate]:
        target = self._flat(field)
        known = [self._flat(part.values(self.x)) for part in earlier]
        for aside in (known, [*known, self.flow]):
            if (rest := _miss(target, aside)) < _BESIDE_THE_FLOW:
                continue
            for blocks in filter(None, self.dictionaries):
                for part in self._formulas(target, blocks, aside, _MISS * rest):
                    own = self._flat(part.values(self.x))
                    new = _miss(own, known or [self.flow]) > _BESIDE_THE_FLOW
                    if new and _miss(target, [*aside, own]) < _MISS * rest:
                        found = _Candidate(part, _miss(target, [*known, own]))
                        yield from [found] * (found.size <= _MAX_TERMS * len(self.names))

    def _formulas(
        self, target: Array, blocks: list[Part], aside: list[Array], allowed: float
    ) -> Iterator[Part]:
        """The sparsest fit that agrees, and the sparsest that is nearly as close as any."""
        columns = [self._flat(block.values(self.x)) for block in blocks]
        path = list(_eliminations(target, columns, aside))
        misses, bars = np.array([miss for miss, _ in path]), (allowed, 1.5 * path[0][0])
        close = (np.flatnonzero(misses < min(bar, allowed)) for bar in bars)
        for place in sorted({places[-1] for places in close if len(places)}):
            yield from self._rounded(path[place][1], blocks)

    def _rounded(self, weights: Array, blocks: list[Part]) -> Iterator[Part]:
        lengths = [np.linalg.norm(self._flat(block.values(self.x))) for block in blocks]
        moving = [any(entry.free_symbols for entry in block.components) for block in blocks]
        weights = weights / weights[np.argmax(np.abs(weights) * lengths * np.add(moving, 1e-9))]
        simple = np.array([simple_values(w)[-1] or float(f"{w:.2g}") for w in weights.tolist()])
        for numbers in (in_lowest_terms(simple), [float(f"{w:.3g}") for w in weights.tolist()]):
            sums = [
                combined_part("generator", np.array([numbers]), column, self.names).components[0]
                for column in zip(*(block.components for block in blocks), strict=True)
            ]
            part = _facing(Part("generator", tuple(map(sympy.expand, sums)), self.names))
            if part not in self._polishes:
                self._polishes[part] = list(self._polished(part))
            yield from (part, *self._polishes[part])

    def _polished(self, part: Part) -> Iterator[Part]:
        """An affine generator with its centre, and then its axes too, tuned to the data."""
        if (affine := part.affine()) is None or not affine[0].any():
            return
        matrix, centre = affine[0], -np.linalg.pinv(affine[0], 0.02) @ affine[1]
        guesses = [*in_other_axes(matrix, centre, self.analysis)]
        if centre.any():
            guesses[:0] = tuned(Guess("generator", matrix, ""), centre, self.analysis)
        yield from (guess.symmetry(self.names).parts[0] for guess in guesses)


def _facing(part: Part) -> Part:
    """With the sign that makes its first term in the states positive."""
    terms = (pair for entry in part.components for pair in terms_of(entry).items())
    if next((value for term, value in terms if term != 1), 1) > 0:
        return part
    return Part(part.kind, tuple(-entry for entry in part.components), part.names)


def _miss(target: Array, columns: list[Array]) -> float:
    """The share of the target's length that no mix of the columns reaches."""
    design = np.reshape(columns, (len(columns), len(target))).T
    left = target - design @ np.linalg.lstsq(design, target)[0]
    return float(np.linalg.norm(left) / (np.linalg.norm(target) or 1))


def _eliminations(
    target: Array, columns: list[Array], aside: list[Array]
) -> Iterator[tuple[float, Array]]:
    """The miss and the weights of ever fewer columns, dropping the least missed one each time."""
    rows = np.column_stack([*columns, *aside, target])
    norms = nonzero_scale(np.linalg.norm(rows, axis=0))
    *units, goal = np.transpose(np.linalg.qr(rows / norms, mode="r"))
    kept, fixed = list(range(len(columns))), units[len(columns) :]
    while kept:
        design, weights = [units[k] for k in kept] + fixed, np.zeros(len(columns))
        inverse = np.linalg.inv(np.inner(design, design) + _RIDGE * np.eye(len(design)))
        weights[kept] = (inverse @ np.inner(design, goal))[: len(kept)]
        yield _miss(goal, design), weights / norms[: len(columns)]
        kept.pop(int(np.argmin(weights[kept] ** 2 / np.diag(inverse)[: len(kept)])))
