"""The models that `auto` weighed, as rivals with their uncertainty."""

from collections.abc import Sequence
from itertools import count

import numpy as np
import sympy

from engine.data.trajectories import Trajectories
from engine.formulas.fields import time_symbol
from engine.formulas.terms import combine, terms_of
from engine.inference.law import Law
from engine.inference.ranking import Ranking
from engine.inference.replay import Replay, replay
from engine.inference.score import Scorer
from engine.inference.template import Template
from engine.inference.terms import Form
from engine.inference.widening import few_samples_factor, widening
from engine.methods.result import Rival, Uncertainty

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


def law_rivals(
    laws: Sequence[Law], scorer: Scorer, shown: int = _SHOWN, refitted: Law | None = None
) -> list[Rival]:
    """The first law, and the nearest others with the same states. `refitted` gives the first its
    constants."""
    laws = _distinct([law for law in laws if law.form.known.names == laws[0].form.known.names])
    scores = np.array([scorer.score(law) for law in laws])
    weights = np.exp((scores.min() - scores) / 2)
    weights /= weights.sum()
    used = [{(site, t.shape) for t in law.form.terms for site in t.sites} for law in laws]
    rivals: list[Rival] = []
    for law, weight in zip(laws[:shown], weights.tolist(), strict=False):
        support = [weights @ [(t.sites[0], t.shape) in own for own in used] for t in law.form.terms]
        error = float(np.sqrt((law.squares / scorer.total).mean()))
        law = refitted if refitted and not rivals else law
        uncertainty = _uncertainty(law, np.minimum(support, 1))
        size = len(uncertainty.entries) + len(law.form.inner) + len(law.form.known.constants)
        rivals.append(Rival(equations_of(law), size, error, weight, uncertainty))
    return rivals


def _distinct(laws: list[Law]) -> list[Law]:
    """Without rearrangements, such as 1 − K/(K + x) for x/(K + x): they fit exactly as well."""
    kept: list[Law] = []
    for law in laws:
        alike = (other for other in kept if other.size == law.size)
        if not any(np.abs(other.squares - law.squares).sum() < 0.05 for other in alike):
            kept.append(law)
    return kept


def equations_of(law: Law) -> list[sympy.Expr]:
    return law.form.model.with_values(law.solution.values)


def replay_of(law: Law, data: Trajectories) -> Replay:
    model, values = law.form.model, law.solution.values
    numbers = model.numbers(values)
    by_run = {
        symbol.name: np.array([numbers.get(dict(own).get(k), 0) for k in range(data.run_count)])
        for symbol, own in model.by_run
    }
    shared = {symbol: value for symbol, value in numbers.items() if symbol.name not in by_run}
    equations = [equation.xreplace(shared) for equation in model.equations]
    return replay(data, model.names, equations, law.starts(data), by_run)


def _uncertainty(law: Law, support: np.ndarray) -> Uncertainty:
    form, values = law.form, law.solution.values
    covariance = law.covariance * law.inflation * few_samples_factor(law) + widening(law)
    numbers = form.model.numbers(values)
    shares: dict[tuple[int, sympy.Expr], np.ndarray] = {}
    for position, (term, inner) in enumerate(zip(form.terms, form.term_symbols, strict=True)):
        for equation, formula in term.expressions(inner):
            for part, weight in terms_of(formula.xreplace(numbers)).items():
                shares.setdefault((equation, part), np.zeros(len(values)))[position] += weight
    mixes = np.array(list(shares.values())).reshape(len(shares), len(values))
    template = None
    if len(values) > len(form.terms) or any(term.name for term in form.terms):
        names = _constant_names(form, law.nodes.input_names)
        renaming = dict(zip(form.model.constants, map(sympy.Symbol, names), strict=True))
        equations = [equation.xreplace(renaming) for equation in form.model.equations]
        named = [name for name, term in zip(names, form.terms, strict=False) if term.name]
        template = Template(equations, names, values, covariance, named + names[len(form.terms) :])
        template = template.with_means(form.known)
    backing = ((mixes[:, : len(support)] != 0) * support).max(axis=1, initial=0)
    return Uncertainty(
        list(shares), mixes @ values, mixes @ covariance @ mixes.T, backing, template
    )


def _constant_names(form: Form, inputs: Sequence[str]) -> list[str]:
    """A name for each constant that no variable or other constant has: K, K2, and so on."""
    variables = [*form.known.names, *inputs]
    typed = {c.name for c in form.known.constants if not isinstance(c, sympy.Dummy)}
    taken, names = {*variables, time_symbol(variables).name, *typed}, []
    for stem in [*(t.name or "c" for t in form.terms), *form.inner, *form.known.constants]:
        own = getattr(stem, "name", stem)
        fresh = (name for k in count(1) if (name := own + str(k) * (k > 1)) not in taken)
        names.append(own if type(stem) is sympy.Symbol else next(fresh))
        taken.add(names[-1])
    return names
