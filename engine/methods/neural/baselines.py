"""The three baselines of Huh, Yang, Hwang and Shin (2020), and the data that each applies to."""

from collections.abc import Sequence
from dataclasses import dataclass

from engine.errors import listed, quoted, require_number, require_whole, unknown_choice
from engine.settings import setting


@dataclass(frozen=True)
class Baseline:
    label: str
    summary: str
    hamiltonian: bool = False
    reversible: bool = False


BASELINES = {
    "neural-ode": Baseline("Neural ODE", "A network is the vector field. It assumes nothing."),
    "hamiltonian-ode": Baseline(
        "Hamiltonian neural ODE",
        "The field derives from a learned energy K(p) + V(q), which it conserves exactly.",
        hamiltonian=True,
    ),
    "trs-oden": Baseline(
        "TRS-ODEN",
        "A neural ODE that is penalised unless flipping the momenta runs it backwards.",
        reversible=True,
    ),
}


@dataclass(frozen=True)
class NeuralSettings:
    steps: int = setting(600, "Training steps", "Each is one update on a batch of rollouts.")
    width: int = setting(64, "Network width", "Units in each hidden layer.")
    reversal_weight: float = setting(
        10.0, "Weight of time reversal", "TRS-ODEN's penalty, against the error of the rollouts."
    )

    def __post_init__(self) -> None:
        require_whole("The number of training steps", self.steps, 1, 200_000)
        require_whole("The network width", self.width, 2, 512)
        require_number("The weight of time reversal", self.reversal_weight, high=1e6)


def obstacle(
    method: str,
    names: Sequence[str],
    positions: Sequence[str],
    momenta: Sequence[str],
    inputs: Sequence[str] = (),
) -> str:
    """Why the baseline does not apply to these states, or nothing if it does."""
    baseline, roles = BASELINES[method], [*positions, *momenta]
    if inputs:
        return (
            f"{baseline.label} needs data in which the state alone decides what comes next, and "
            f"this data is driven by {listed(inputs)}. Use runs without inputs."
        )
    if not (baseline.hamiltonian or baseline.reversible):
        return ""
    for name in roles:
        if name not in names:
            return str(unknown_choice("state", name, names))
        if roles.count(name) > 1:
            return f"{quoted(name)} is listed twice. Make it a position or a momentum, once."
    if baseline.reversible:
        needs = f"{baseline.label} reverses time by flipping the momenta. Choose at least one."
        return "" if momenta else needs
    if len(names) % 2:
        return (
            f"A Hamiltonian system pairs each position with a momentum, which {len(names)} states "
            "cannot do. Use another baseline."
        )
    if len(positions) != len(momenta) or len(roles) != len(names):
        return (
            f"A Hamiltonian system pairs each position with a momentum. Choose {len(names) // 2} "
            "of each, in matching order."
        )
    return ""
