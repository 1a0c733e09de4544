"""Running a method without the states that add nothing, and restoring them in its result."""

from dataclasses import replace
from typing import Any

import numpy as np
import sympy

from engine.data.preparation import velocity_names, with_time
from engine.data.redundancy import Copy
from engine.errors import InputError
from engine.methods.method import Method, Problem
from engine.methods.result import Result, Uncertainty
from engine.progress import Progress, ignore_progress

_Sources = list[tuple[int, float] | sympy.Expr]
"""For each final equation: (a fitted equation, a factor on it), or an expression known outright."""


def solve(method: Method, problem: Problem, settings: Any, copies: list[Copy]) -> Result:
    """The method's result, and any partial ones that it reports, for all of the states."""
    names, listener = problem.data.names, problem.progress
    if method.uses_library:
        problem = replace(problem, data=with_time(problem.data, problem.library))
    smaller, set_aside = _without_copies(problem, copies)

    def complete(result: Result) -> Result:
        if problem.order == 2:
            return _with_velocities(result, result.names[: len(names) // 2], [])
        if result.order == 2 and result.chose_order:
            return _with_velocities(result, names, set_aside)
        return _rebuilt(result, names, _sources(result, names, set_aside)) if set_aside else result

    def report(update: Progress) -> None:
        if isinstance(update.partial, Result):
            update = replace(update, partial=complete(update.partial))
        listener(update)

    if listener is not ignore_progress:
        smaller = replace(smaller, progress=report)
    result = complete(method.fit(smaller, settings))
    return replace(result, replay=None) if set_aside else result


def _without_copies(problem: Problem, copies: list[Copy]) -> tuple[Problem, list[Copy]]:
    """Set constant and duplicate states aside, unless a symmetry or the order ties them in."""
    data, library = problem.data, problem.library
    if len(copies) == data.dimension:
        raise InputError("Every state is constant, so there is no motion to explain.")
    tied = problem.symmetry is not None or problem.parts or problem.structure not in (None, "none")
    if not copies or tied or problem.order == 2:
        return problem, []
    aside = {data.names[copy.state] for copy in copies}
    kept = [k for k, name in enumerate(data.names) if name not in aside]
    names = [data.names[k] for k in kept]
    extras = tuple(
        term
        for term in library.extras
        if not {symbol.name for symbol in term.free_symbols} <= aside
    )
    if any(symbol.name in aside for term in extras for symbol in term.free_symbols):
        return problem, []
    smaller = replace(library, names=tuple(names), extras=extras)
    data = data.with_states([x[:, kept] for x in data.x], names)
    return replace(problem, data=data, library=smaller), copies


def _sources(result: Result, names: list[str], copies: list[Copy], shift: int = 0) -> _Sources:
    """Where the equation of each of `names` comes from; `shift` leads to its velocity's."""
    sources: dict[str, tuple[int, float] | sympy.Expr] = {
        name: (index + shift, 1.0) for index, name in enumerate(result.names)
    }
    for copy in copies:
        sources[names[copy.state]] = (
            sympy.S.Zero
            if copy.source is None
            else (result.names.index(names[copy.source]) + shift, copy.factor)
        )
    return [sources[name] for name in names]


def _with_velocities(result: Result, positions: list[str], copies: list[Copy]) -> Result:
    """A second-order result in which each position's derivative is exactly its velocity."""
    velocities = velocity_names(positions)
    sources: _Sources = [sympy.Symbol(name) for name in velocities]
    sources += _sources(result, positions, copies, len(result.names) // 2)
    return _rebuilt(result, positions + velocities, sources)


def _rebuilt(result: Result, names: list[str], sources: _Sources) -> Result:
    def equations(fitted: list[sympy.Expr]) -> list[sympy.Expr]:
        return [
            _scaled(fitted[source[0]], source[1]) if isinstance(source, tuple) else source
            for source in sources
        ]

    def uncertainty(fitted: Uncertainty | None) -> Uncertainty | None:
        if fitted is None:
            return None
        links = [
            (equation, position, source[1])
            for equation, source in enumerate(sources)
            if isinstance(source, tuple)
            for position, (owner, _) in enumerate(fitted.entries)
            if owner == source[0]
        ]
        old = [position for _, position, _ in links]
        factors = np.array([factor for _, _, factor in links])
        return Uncertainty(
            [(equation, fitted.entries[position][1]) for equation, position, _ in links],
            fitted.values[old] * factors,
            fitted.covariance[np.ix_(old, old)] * np.outer(factors, factors),
            fitted.support[old],
            fitted.template
            and replace(fitted.template, equations=equations(fitted.template.equations)),
        )

    rivals = [
        replace(
            rival, equations=equations(rival.equations), uncertainty=uncertainty(rival.uncertainty)
        )
        for rival in result.rivals
    ]
    return replace(
        result,
        names=names,
        equations=equations(result.equations),
        uncertainty=uncertainty(result.uncertainty),
        rivals=rivals,
    )


def _scaled(expression: sympy.Expr, factor: float) -> sympy.Expr:
    return expression if factor == 1 else sympy.Float(factor) * expression
