"""The sets of trials on the scoreboard. Each gives the data, the request, and a test of the answer.

Other people's files are read from EQUISCOPE_OUTSIDE_DATA, and the cases from `cases` beside it.
"""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks import auto, laboratory, measured, nonpolynomial
from benchmarks import structured_systems as structured
from benchmarks import symmetric_systems as symmetric
from benchmarks.textbook import SAMPLES, textbook_systems
from engine import Trajectories, load, simulate_dataset
from engine.methods.result import Result
from engine.symmetry.parsing import parse_symmetry
from engine.systems.catalogue import SYSTEMS


@dataclass(frozen=True)
class Trial:
    data: Trajectories
    is_right: Callable[[Result], bool]
    request: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class TrialSet:
    """The trials of a set that is not `seeded` are files, and run once."""

    names: list[str]
    draw: Callable[[str, int], Trial]
    seeded: bool = True


def _has_terms(equations: Any) -> Callable[[Result], bool]:
    return partial(auto.is_right, truth=list(equations))


def _paper(name: str, seed: int) -> Trial:
    key, how = name.split(", ")
    system = SYSTEMS[key]
    _, truth, data = next(auto.catalogue_trials(key, 2 if key == "seir" else 1, [seed]))
    symmetry = {"none": None, "given": system.symmetry, "search": "search"}[how]
    library = {"degree": system.degree, "functions": system.functions}
    return Trial(data, _has_terms(truth), {"symmetry": symmetry, **library})


def _textbook(name: str, seed: int) -> Trial:
    system, step = textbook_systems()[name]
    amounts: dict[str, Any] = {"runs": 2, "samples": SAMPLES, "step": step, "noise": 0.03}
    dataset = simulate_dataset(system, noise_kind="multiplicative", seed=seed, **amounts)
    return Trial(dataset.train, _has_terms(system.equations))


def _laboratory(name: str, seed: int) -> Trial:
    truth, data = laboratory.record(name, seed)
    return Trial(data, _has_terms(truth))


def _nonpolynomial(name: str, seed: int) -> Trial:
    system, data = nonpolynomial.draw(name, 0.01, seed)
    return Trial(data, _has_terms(system.equations))


def _symmetric(amounts: dict, how: str, name: str, seed: int) -> Trial:
    system, data = symmetric.draw(name, seed, amounts, broken=how == "broken")
    text, has_law = symmetric.SYSTEMS[name].symmetry, _has_terms(system.equations)
    if how == "broken":
        return Trial(
            data, lambda r: r.details["symmetry check"] == "contradicted", {"symmetry": text}
        )
    if how == "search":
        kind = parse_symmetry(text, system.names).parts[0].kind
        # A reversible law may have a map too, and the search reports only the best.
        kinds = {kind, "map"} if kind == "reverse" else {kind}

        def finds(result: Result) -> bool:
            stated = result.symmetry.closed_form if result.symmetry else None
            return has_law(result) and bool(stated and stated.parts[0].kind in kinds)

        return Trial(data, finds, {"symmetry": "search", "structure": "none"})
    return Trial(
        data, has_law, {"symmetry": text if how == "stated" else None, "structure": "none"}
    )


def _structured(how: str | None, name: str, seed: int) -> Trial:
    (system, data), structure = structured.draw(name, seed), structured.SYSTEMS[name].structure
    spelled_freely = structure in ("central", "bodies", "mechanical")
    judge = structured.has_rates_of if spelled_freely else auto.is_right
    request = {"structure": structure if how == "stated" else how}
    return Trial(data, partial(judge, truth=list(system.equations)), request)


def _outside() -> Path:
    return Path(os.environ["EQUISCOPE_OUTSIDE_DATA"])


def _recording(how: str | None, name: str, _: int) -> Trial:
    recording = (measured.RECORDINGS | measured.STRUCTURED)[name]
    request = {
        "structure": recording.structure if how == "stated" else how,
        "parts": recording.parts,
    }
    return Trial(recording.load(_outside()), recording.accepts, request)


_SPEED = "sqrt(x_dot^2 + y_dot^2)"
_CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "toggle-switch": (symmetric.ring("x@' = 3/(0.7 + x>^2) - x@", 2), {"symmetry": "map: x2, x1"}),
    "driven-pair": (
        symmetric.ring("x@' = -0.5*x@ + 0.2*x> + 2*cos(1.3*t + 0.4)", 2),
        {"symmetry": "map: x2, x1"},
    ),
    "gene-ring": (
        symmetric.ring("x@' = 8/(1.3 + x<^2) - 0.9*x@", 5),
        {"symmetry": symmetric.cycle(5, "x")},
    ),
    "glider": ("x1' = -0.1*x1^2 - sin(x2); x2' = x1 - cos(x2)/x1", {}),
    "firing-rates": ("x1' = -x1 + 1/(1 + exp(0.8 - 3*x1 + 2.2*x2)); x2' = 0.6*x1 - 0.5*x2", {}),
    "arrhenius": ("c' = -1.9e8*exp(-7000/T)*c; T' = 0", {}),
    "viral-load": ("U' = 1e4 - 0.01*U - 2e-7*U*V; Y' = 2e-7*U*V - 0.5*Y; V' = 40*Y - 3*V", {}),
    "thrown-ball": (f"x'' = -0.12*x_dot*{_SPEED}; y'' = -9.8 - 0.12*y_dot*{_SPEED}", {}),
    "three-bodies": (structured.bodies("R^(-1.5)", ["1", "0.3", "0.1"], "xy"), {}),
    "cart-and-pole": (
        "L = 0.7*x_dot^2 + 0.05*theta_dot^2 + 0.2*x_dot*theta_dot*cos(theta) + 1.962*cos(theta) "
        "- 1.5*x^2",
        {},
    ),
    "fading-source": ("x1' = 3*exp(-0.4*t) - 0.15*x1", {}),
    "source-switched-off": ("x1' = 2*step(10 - t) - 0.3*x1", {}),
    "forced-spring": ("x1' = x2; x2' = -x1 - 0.2*x2 + 0.8*cos(1.7*t + 0.6)", {}),
    "wide-pendulum": ("x1' = x2; x2' = -9.81*sin(x1) - 0.25*x2", {}),
    "enzyme": ("x1' = 0.6 - 1.5*x1/(0.3 + x1)", {}),
    "gene-switch": ("x1' = 0.1 + 1.6*x1^4/(0.8 + x1^4) - 0.7*x1", {}),
    "dry-friction": ("x1' = x2; x2' = -4*x1 - 0.25*sign(x2)", {"symmetry": "map: -x1, -x2"}),
    "oral-dose": ("x1'' = -1.25*x1_dot - 0.165*x1", {}),
    "twelve-species": (symmetric.ring("x@' = x@*(1 - x@ - x> - x<)", 12), {}),
}


def _case(name: str, _: int) -> Trial:
    law, request = _CASES[name]
    inputs = ["T"] if name == "arrhenius" else None
    data = load(_outside().parent / "cases" / f"{name}.csv", inputs=inputs)
    truth = list(structured.system_of(law, 0, 1).equations)[: -1 if inputs else None]
    judge = structured.has_rates_of if name in ("three-bodies", "cart-and-pole") else auto.is_right
    return Trial(data, partial(judge, truth=truth), request)


_PAPER = [
    *(f"{key}, {how}" for key in ("oscillator", "growth") for how in ("none", "given", "search")),
    *(f"seir, {how}" for how in ("none", "given")),
    *("glycolytic, none", "lotka-volterra, none", "lorenz, given"),
]
_SYMMETRIC, _STRUCTURED = list(symmetric.SYSTEMS), list(structured.SYSTEMS)
SETS = {
    "paper": TrialSet(_PAPER, _paper),
    "textbook": TrialSet(list(textbook_systems()), _textbook),
    "laboratory": TrialSet(list(laboratory.EXPERIMENTS), _laboratory),
    "nonpolynomial": TrialSet(list(nonpolynomial.SYSTEMS), _nonpolynomial),
    **{
        f"ample-{how}": TrialSet(_SYMMETRIC, partial(_symmetric, symmetric.AMPLE, how))
        for how in ("free", "stated", "search", "broken")
    },
    **{
        f"scarce-{how}": TrialSet(_SYMMETRIC, partial(_symmetric, symmetric.SCARCE, how))
        for how in ("free", "stated")
    },
    **{
        f"structure-{how or 'unasked'}": TrialSet(_STRUCTURED, partial(_structured, how))
        for how in ("none", "stated", None)
    },
    "cases": TrialSet(list(_CASES), _case, seeded=False),
    "recordings": TrialSet(list(measured.RECORDINGS), partial(_recording, None), seeded=False),
    **{
        f"machines-{how or 'unasked'}": TrialSet(
            list(measured.STRUCTURED), partial(_recording, how), seeded=False
        )
        for how in ("none", "stated", None)
    },
}
