"""Symmetries in closed form: generators, discrete maps, time reversals and conserved quantities."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import sympy
from scipy.linalg import expm

from engine.arrays import Array
from engine.formulas.integration import integrate
from engine.formulas.numeric import evaluate_at, jacobian_at, symbols_of
from engine.formulas.printing import formula_text, sum_text
from engine.symmetry.base import Symmetry

Kind = Literal["generator", "map", "reverse", "conserve"]


@dataclass(frozen=True)
class Part:
    """One statement. A conserved quantity has one component, the other kinds one for each state."""

    kind: Kind
    components: tuple[sympy.Expr, ...]
    names: tuple[str, ...]

    @property
    def text(self) -> str:
        """The statement as `parse_symmetry` reads it."""
        write = formula_text if self.affine() is None else sum_text
        body = ", ".join(write(component, 12) for component in self.components)
        return body if self.kind == "generator" else f"{self.kind}: {body}"

    def values(self, x: Array) -> Array:
        return evaluate_at(self.components, self.names, x)

    def jacobian(self, x: Array) -> Array:
        return jacobian_at(self.components, self.names, x)

    def affine(self) -> tuple[Array, Array] | None:
        """(A, b) where the components are A x + b, or None."""
        columns = {symbol: k + 1 for k, symbol in enumerate(symbols_of(self.names))}
        columns[sympy.S.One] = 0
        table = np.zeros((len(self.components), len(columns)))
        for row, component in enumerate(self.components):
            for summand in sympy.Add.make_args(component):
                factor, term = (
                    (summand, sympy.S.One) if summand.is_number else summand.as_coeff_Mul()
                )
                if term not in columns:
                    return None
                table[row, columns[term]] += float(factor)
        return table[:, 1:], table[:, 0]

    def flow(self, x: Array, epsilon: float) -> tuple[Array, Array]:
        """The points exp(εv)·x of a generator and their Jacobians."""
        count, d = x.shape
        if (affine := self.affine()) is not None:
            element = expm(epsilon * np.vstack([np.column_stack(affine), np.zeros(d + 1)]))
            matrix = element[:d, :d]
            return x @ matrix.T + element[:d, d], np.broadcast_to(matrix, (count, d, d))
        start = np.hstack([x, np.tile(np.eye(d).ravel(), (count, 1))])

        def variational(_: float, state: Array) -> Array:
            stretch = self.jacobian(state[:, :d]) @ state[:, d:].reshape(-1, d, d)
            return np.hstack([self.values(state[:, :d]), stretch.reshape(-1, d * d)])

        end = integrate(variational, start, np.array([0, epsilon]))[:, -1] if epsilon else start
        return end[:, :d], end[:, d:].reshape(count, d, d)


@dataclass(frozen=True)
class StatedSymmetry(Symmetry):
    """Any number of parts that all hold. `notes` are warnings from whatever found it."""

    names: tuple[str, ...]
    parts: tuple[Part, ...]
    notes: tuple[str, ...] = ()

    @property
    def text(self) -> str:
        return "; ".join(part.text for part in self.parts)

    @property
    def closed_form(self) -> "StatedSymmetry":
        return self

    def renamed(self, names: Sequence[str]) -> "StatedSymmetry":
        """The same symmetry of other states, taken in order."""
        renaming = dict(zip(symbols_of(self.names), symbols_of(names), strict=True))
        parts = (
            Part(part.kind, tuple(c.xreplace(renaming) for c in part.components), tuple(names))
            for part in self.parts
        )
        return StatedSymmetry(tuple(names), tuple(parts), self.notes)

    @property
    def generators(self) -> list[Part]:
        return [part for part in self.parts if part.kind == "generator"]

    @property
    def warnings(self) -> list[str]:
        return list(self.notes)

    def describe(self) -> str:
        return self.text

    def field(self, x: Array) -> Array:
        x = self._states(x)
        return np.reshape([part.values(x) for part in self.generators], (-1, *x.shape))

    def field_jacobian(self, x: Array) -> Array:
        x = self._states(x)
        jacobians = [part.jacobian(x) for part in self.generators]
        return np.reshape(jacobians, (-1, *x.shape, x.shape[1]))

    def transform(self, x: Array, epsilon: float) -> Array:
        x = self._states(x)
        return np.reshape([part.flow(x, epsilon)[0] for part in self.generators], (-1, *x.shape))

    def transform_jacobian(self, x: Array, epsilon: float) -> Array:
        x = self._states(x)
        jacobians = [part.flow(x, epsilon)[1] for part in self.generators]
        return np.reshape(jacobians, (-1, *x.shape, x.shape[1]))


def plain_number(value: float) -> sympy.Expr:
    """A whole number or a third as such, and anything else without its rounding dust."""
    if abs(3 * value - round(3 * value)) <= 1e-10 * abs(value) and abs(value) < 1e6:
        return sympy.Rational(round(3 * value), 3)
    return sympy.Float(float(f"{value:.13g}"))


def linear_part(
    kind: Kind, matrix: Array, names: tuple[str, ...], shift: Array | None = None
) -> Part:
    """The part whose components are `matrix` times the states, plus `shift`."""
    table = np.column_stack([matrix, np.zeros(len(matrix)) if shift is None else shift])
    return combined_part(kind, table, [*symbols_of(names), sympy.S.One], names)


def combined_part(
    kind: Kind, table: Array, terms: Sequence[sympy.Expr], names: tuple[str, ...]
) -> Part:
    """The part with a row of `table` times the terms as each component."""
    components = (
        sympy.Add(*(plain_number(c) * term for c, term in zip(row, terms, strict=True) if c))
        for row in table.astype(float).tolist()
    )
    return Part(kind, tuple(components), names)
