"""The models that `auto` weighed, as rivals with their uncertainty."""

from collections.abc import Sequence
from itertools import count

import numpy as np
import sympy

from engine.formulas.fields import time_symbol
from engine.formulas.terms import combine, terms_of
from engine.inference.merit import Law, Merit
from engine.inference.ranking import Ranking
from engine.inference.vocabulary import Form
from engine.methods.result import Rival, Template, Uncertainty

_SHOWN = 8  # laws: enough for the chart of error against size, few enough to list


def ranked_rivals(ranking: Ranking) -> list[Rival]:
    """The nearest models of an exact ranking, and the best of each size."""
    library, rivals = ranking.atoms.library, []
    for position in ranking.shortlist():
        candidate = ranking.candidates[position]
        values, covariance = ranking.estimate(candidate)
        used = np.flatnonzero(values)
        places = (divmod(int(entry), len(library)) for entry in ranking.atoms.entries[used])
        uncertainty = Uncertainty(
            [(equation, library.terms[term]) for equation, term in places],
            values[used],
            covariance[np.ix_(used, used)],
            ranking.support[used],
        )
        equations = combine(ranking.atoms.matrix(values), library.terms)
        weight = float(ranking.weights[position])
        rivals.append(Rival(equations, len(used), candidate.error, weight, uncertainty))
    return rivals


def law_rivals(laws: Sequence[Law], merit: Merit, shown: int = _SHOWN) -> list[Rival]:
    """The first law, and the nearest others with the same states."""
    laws = _distinct([law for law in laws if law.form.known == laws[0].form.known])
    scores = np.array([merit.score(law) for law in laws])
    weights = np.exp((scores.min() - scores) / 2)
    weights /= weights.sum()
    rivals = []
    for law, weight in zip(laws[:shown], weights.tolist(), strict=False):
        support = [
            weights @ [term in other.form.terms for other in laws] for term in law.form.terms
        ]
        uncertainty = _uncertainty(law, np.minimum(support, 1))
        error = float(np.sqrt((law.squares / merit.total).mean()))
        size = len(uncertainty.entries) + len(law.form.inner) + len(law.form.known.constants)
        rivals.append(Rival(equations_of(law), size, error, weight, uncertainty))
    return rivals


def _distinct(laws: list[Law]) -> list[Law]:
    """Without rearrangements, such as 1 − K/(K + x) for x/(K + x): they fit exactly as well."""
    kept: list[Law] = []
    for law in laws:
        size = len(law.solution.values)
        alike = (other for other in kept if other.form.inner and len(other.solution.values) == size)
        if not any(np.abs(other.squares - law.squares).sum() < 0.05 for other in alike):
            kept.append(law)
    return kept


def equations_of(law: Law) -> list[sympy.Expr]:
    return law.form.model.with_values(law.solution.values)


def _uncertainty(law: Law, support: np.ndarray) -> Uncertainty:
    form, values = law.form, law.solution.values
    covariance = law.covariance * law.inflation
    numbers = {symbol: sympy.Float(value) for symbol, value in form.inner.items()}
    shares: dict[tuple[int, sympy.Expr], np.ndarray] = {}
    for position, (term, function) in enumerate(zip(form.terms, form.functions, strict=True)):
        for equation, factor in term.parts:
            for part, weight in terms_of(factor * function.xreplace(numbers)).items():
                shares.setdefault((equation, part), np.zeros(len(values)))[position] += weight
    mixes = np.array(list(shares.values())).reshape(len(shares), len(values))
    template = None
    if len(values) > len(form.terms):
        names = _constant_names(form, law.nodes.input_names)
        renaming = dict(zip(form.model.constants, map(sympy.Symbol, names), strict=True))
        equations = [equation.xreplace(renaming) for equation in form.model.equations]
        template = Template(equations, names, values, covariance, names[len(form.terms) :])
    backing = ((mixes[:, : len(support)] != 0) * support).max(axis=1, initial=0)
    return Uncertainty(
        list(shares), mixes @ values, mixes @ covariance @ mixes.T, backing, template
    )


def _constant_names(form: Form, inputs: Sequence[str]) -> list[str]:
    """A name for each constant that no variable or other constant has: K, K2, and so on."""
    known = [constant.name for constant in form.known.constants]
    taken = {*form.known.names, *inputs, *known}
    taken.add(time_symbol([*form.known.names, *inputs]).name)
    names = []
    for stem in ["c"] * len(form.terms) + [symbol.name for symbol in form.inner]:
        names.append(next(n for k in count(1) if (n := stem + str(k) * (k > 1)) not in taken))
        taken.add(names[-1])
    return names + known
