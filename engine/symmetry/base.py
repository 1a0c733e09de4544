"""What every symmetry can do, whether it was stated or learned."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING

from engine.arrays import Array, as_floats
from engine.errors import InputError

if TYPE_CHECKING:
    from engine.symmetry.stated import StatedSymmetry


class Symmetry(ABC):
    """States are (n, d). Results have one leading entry for each continuous generator."""

    names: tuple[str, ...]

    @property
    def closed_form(self) -> "StatedSymmetry | None":
        """The same symmetry as formulas, which a constraint needs."""
        return None

    @abstractmethod
    def describe(self) -> str:
        """One line of plain text."""

    def renamed(self, names: Sequence[str]) -> "Symmetry":
        """The same symmetry of other states, taken in order."""
        return self

    @abstractmethod
    def field(self, x: Array) -> Array:
        """The generators v(x), as (generators, n, d)."""

    @abstractmethod
    def field_jacobian(self, x: Array) -> Array:
        """∂v/∂x, as (generators, n, d, d)."""

    @abstractmethod
    def transform(self, x: Array, epsilon: float) -> Array:
        """g·x for g = exp(εv), as (generators, n, d)."""

    @abstractmethod
    def transform_jacobian(self, x: Array, epsilon: float) -> Array:
        """∂(g·x)/∂x, as (generators, n, d, d)."""

    @property
    def warnings(self) -> list[str]:
        """Sentences that every result which uses this symmetry repeats."""
        return []

    def _states(self, x: object) -> Array:
        states = as_floats(x, "x")
        if states.ndim not in (1, 2) or states.shape[-1] != len(self.names):
            raise InputError(f"x must be (n, {len(self.names)}): one row a state of the system.")
        return states.reshape(-1, len(self.names))

    def __str__(self) -> str:
        return self.describe()
