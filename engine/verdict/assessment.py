"""The fields of a result that are worked out when they are first read."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import sympy

from engine.data.preparation import prepare
from engine.data.trajectories import Trajectories
from engine.formulas.printing import DIGITS
from engine.inference.replay import Replay
from engine.methods.result import Result
from engine.verdict.checks import Case, verdict_of
from engine.verdict.probes import probes_around
from engine.verdict.replayed import Replayed
from engine.verdict.trust import Trust

_ROUNDING = 1e-3  # of the rates: what printing may lose


def with_verdict(result: Result, prepared: Trajectories, own_threshold: bool = False) -> Result:
    """For data that is prepared already. Any velocities in it are left out."""
    count = prepared.dimension if result.model else len(result.names) // result.order
    data = prepared.with_states([x[:, :count] for x in prepared.x], prepared.names[:count])
    return Assessment(result, data, own_threshold).judged(result)


def judged(result: Result, data: Trajectories) -> Result:
    """A result that has no verdict, with one that is worked out at once."""
    return with_verdict(result, prepare(data)).settled()


@dataclass(frozen=True)
class Assessment:
    """Only `trust`, `doubts` and `warnings` need the search for the best law."""

    result: Result
    data: Trajectories
    own_threshold: bool = False

    def judged(self, result: Result) -> Result:
        """Any result for the same data, with an assessment of its own."""
        return replace(result, data=self.data).awaiting(replace(self, result=result))

    @cached_property
    def _own(self) -> Replayed:
        return Replayed(self.result, self.data)

    @cached_property
    def _case(self) -> Case:
        return Case(self._own, self.own_threshold)

    @property
    def replay(self) -> Replay:
        return self._own.replay

    @cached_property
    def trust(self) -> Trust:
        return verdict_of(self._case)

    @property
    def doubts(self) -> list[str]:
        return [doubt for doubt in self._case.doubts if doubt in self.trust.reasons]

    @property
    def warnings(self) -> list[str]:
        own = [warning for warning in self.result.warnings if warning not in self.result.notes]
        reasons = [] if self.trust.level == "firm" else self.trust.reasons
        return list(dict.fromkeys([*own, *reasons, *self.result.warnings]))

    @property
    def digits(self) -> int:
        """Large offsets make terms cancel, and then four digits would print another law."""
        names, equations, data = self.result.names, self.result.equations, self.data
        probes = probes_around(data, names, data.x) if names == data.names else self._own.probes
        probes = replace(probes, points=probes.centres)
        numbers = set().union(*(equation.atoms(sympy.Float) for equation in equations))
        for digits in range(DIGITS, 15):
            short = {number: sympy.Float(f"{float(number):.{digits}g}") for number in numbers}
            rounded = [equation.xreplace(short) for equation in equations]
            if not np.any(probes.difference(equations, rounded) > _ROUNDING):
                break
        return digits
