"""Runs that share a law, but not a zero: the sensor was set anew, or the room was warmer."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy

from engine.inference.analysis import Analysis
from engine.inference.choice import Choice
from engine.inference.law import Law
from engine.inference.model import Model
from engine.inference.nodes import build_nodes
from engine.inference.search import Search
from engine.inference.spaces import Level, Space
from engine.inference.terms import Form, Prior, Site

_MAX_LEVELS = 30  # runs times columns: each level costs the fit one more solution
_READABLE = Prior(penalty=-3.0)  # of laws that fit alike, the one with zeros says the most
_GAIN = 0.8  # of χ²: levels that remove less are not worth a search of their own


def with_levels(analysis: Analysis, choice: Choice, spaces: Sequence[Space]) -> Choice:
    """The choice, or a better law of the free `spaces` in which each run has its own level."""
    data, search = analysis.measured, analysis.search
    if data.run_count * data.dimension > _MAX_LEVELS:
        return choice
    best: Law | None = choice.laws[0]
    form = choice.laws[0].form
    # x'' = −k x' fits any x' = −k (x − level), with the level hidden in the start.
    hides_levels = not form.variables & set(form.known.states[: data.dimension])
    if form.prior.structure and not hides_levels:
        return choice
    if search.scorer.is_exact(choice.laws[0]) and not hides_levels:
        return choice
    if len(search.nodes.openings) < data.run_count:
        nodes = build_nodes(data, search.noise, len(search.nodes.t), every_run=True)
        search = search.on(nodes)
        states = search.smoothed(len(form.known.names))
        best = search.fit(form, replace(choice.laws[0].solution, states=states))
    if best is None:
        return choice
    found: list[Law] = []
    for space in spaces:
        if space.known.names == form.known.names or (hides_levels and space is spaces[0]):
            found += _levelled(search, space, best)
    found.sort(key=search.scorer.score)
    if not found or search.scorer.score(found[0]) >= search.scorer.score(best):
        return choice
    analysis.search = search
    return Choice(None, [*found, best])


def _levelled(search: Search, space: Space, best: Law) -> list[Law]:
    """Terms are sought beside a constant for each run, which then becomes a zero of the state."""
    known, columns = space.known, len(search.nodes.names)
    levels = _symbols("push", search, known)
    pushes = [0] * (len(known.names) - columns) + levels
    pushed = tuple(rate + push for rate, push in zip(known.equations, pushes, strict=True))
    model = replace(known, equations=pushed).split(levels, range(len(search.nodes.openings)))
    space = replace(
        space,
        known=model,
        terms=[term for term in space.terms if term.degree],
        known_values=(0.0,) * len(model.constants),
    )
    search.advance(space, None, Level.PLAIN)
    if best.form.known == known:
        terms = tuple(term for term in best.form.terms if term.degree or term.shape)
        search.fit(space.form(terms), best.solution)
    if search.ranked(space) and (search.ranked(space)[0].squares < _GAIN * best.squares).any():
        search.climb(space, Level.NAMED)
    search.simplify(space)
    laws = search.ranked(space)
    shifted = (
        search.fit(form, law.solution)
        for law in [*laws[:2], *[best] * (best.form.known == known)]
        for form in _with_zeros(search, law, known)
    )
    return [*laws, *filter(None, shifted)]


def _with_zeros(search: Search, law: Law, known: Model) -> Iterator[Form]:
    """The law in x − zero. A constant term gives way to the zeros. If a function has a phase of
    its own, the first run's zero stays at 0."""
    nodes, terms = search.nodes, [term for term in law.form.terms if term.degree or term.shape]
    linear = all(term.degree < 2 and not term.shape for term in terms if term.factor.free_symbols)
    used = [k for k, x in enumerate(known.states[: len(nodes.names)]) if x in law.form.variables]
    zeros = _symbols("level" if linear and known.names == nodes.names else "zero", search, known)
    moved = {known.states[k]: known.states[k] - zeros[k] for k in used}
    phased = any(term.shape and "phi" in term.shape.inner_names for term in terms)
    runs = range(phased, len(nodes.openings))
    model = known.split([zeros[k] for k in used], runs)

    def shifted(site: Site) -> Site:
        arguments = tuple(argument.xreplace(moved) for argument in site.arguments)
        return Site(site.equation, site.factor.xreplace(moved), arguments)

    terms = [replace(term, sites=tuple(map(shifted, term.sites))) for term in terms]
    # With a linear law the fit finds any zero. With another, the present one is the best guess.
    values = [nodes.measured[nodes.run == run, k].mean() * linear for k in used for run in runs]
    if used:
        yield Form(model, tuple(terms), tuple(values), _READABLE)


def _symbols(stem: str, search: Search, known: Model) -> list[sympy.Symbol]:
    """One for each column, unlike any variable."""
    columns, taken = len(search.nodes.names), [*known.names, *search.nodes.input_names]
    while any(name.startswith(stem) for name in taken):
        stem += "_"
    return [sympy.Symbol(stem + str(k + 1) * (columns > 1)) for k in range(columns)]
