"""Restoring what `discover` took out of a problem before the method saw it."""

from dataclasses import replace

import numpy as np
import sympy

from engine.data.redundancy import Copy
from engine.methods.result import Result, Uncertainty

_Sources = list[tuple[int, float] | sympy.Expr]
"""For each final equation: (a fitted equation, a factor on it), or an expression known outright."""


def with_copies(result: Result, names: list[str], copies: list[Copy]) -> Result:
    """The result for all `names`, from one for the states that are no copies."""
    if not copies:
        return result
    sources: dict[str, tuple[int, float] | sympy.Expr] = {
        name: (index, 1.0) for index, name in enumerate(result.names)
    }
    for copy in copies:
        sources[names[copy.state]] = (
            sympy.S.Zero
            if copy.source is None
            else (result.names.index(names[copy.source]), copy.factor)
        )
    return _rebuilt(result, names, [sources[name] for name in names])


def with_kinematics(result: Result) -> Result:
    """A second-order result in which each position's derivative is exactly its velocity."""
    half = len(result.names) // 2
    sources: _Sources = [sympy.Symbol(name) for name in result.names[half:]]
    sources += [(index, 1.0) for index in range(half, 2 * half)]
    return _rebuilt(result, result.names, sources)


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
