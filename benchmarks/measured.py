"""Other people's measurements, in the folder named by EQUISCOPE_OUTSIDE_DATA, against the laws and
constants that their sources accept. Nothing is set but what `options` gives to `load`."""

import os
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import sympy

from benchmarks.common import print_header, print_row
from benchmarks.structured_systems import has_rates_of, system_of
from engine import Trajectories, discover, load
from engine.arrays import Array
from engine.evaluation.forms import score_form
from engine.formulas.parser import parse_formula
from engine.formulas.printing import sum_text
from engine.methods.result import Result

_CLOSE = 0.1  # of a leading constant


@dataclass(frozen=True)
class Recording:
    """`law` has the last equations' terms whose constants are accepted. They must also have the
    `needed` terms, and may have the `fair` ones. States are renamed x, y, … A `test`
    replaces all that, where the source accepts several forms."""

    file: str
    law: list[str]
    options: dict[str, Any] = field(default_factory=dict)
    needed: tuple[str, ...] = ()
    fair: tuple[str, ...] = ()
    structure: str | None = None
    test: Callable[[Result], bool] | None = None
    parts: list[list[str]] | None = None  # as the file's own names give them

    def load(self, folder: Path) -> Trajectories:
        count = load(folder / self.file, **self.options).dimension
        return load(folder / self.file, names=list("xyzvw"[:count]), **self.options)

    def accepts(self, result: Result) -> bool:
        def formula(text: str) -> sympy.Expr:
            return parse_formula(text, [*result.variables, "x_dot", "y_dot", "t"])

        if self.test:
            return self.test(result)
        first = len(result.names) - len(result.replay.names if result.replay else [])
        rows = list(range(first, len(result.names)))[: len(self.law)]
        needed, fair = (set(map(formula, texts)) for texts in (self.needed, self.fair))
        terms = score_form([result.equations[k] for k in rows], list(map(formula, self.law))).terms
        found = [entry for equation in terms for entry in equation]
        extra = {entry.term for entry in found if entry.status == "spurious"}
        close = all(abs(e.found - e.true) <= _CLOSE * abs(e.true) for e in found if e.true)
        return close and needed <= extra <= needed | fair


_RING: dict[str, Any] = {"fair": ("1", "x_dot")}  # an offset, and damping
_ANGLE = "Angle, Ch 1+2 (rad)"
RECORDINGS: dict[str, Recording] = {
    "lynx and hare": Recording(
        "hudson-bay-lynx-hare.csv", ["0.024*x*y - 0.8*x", "0.55*y - 0.028*x*y"]
    ),
    "yeast": Recording("yeast.csv", ["0.55*x - 0.000827*x^2"]),
    "paramecium": Recording("paramecium.csv", ["0", "0"], {}, ("x", "y", "x^2", "y^2", "x*y")),
    "indomethacin": Recording("indomethacin.csv", ["0"], {}, ("x", "x_dot")),
    "heater": Recording("heater-step.csv", ["0"], {"states": "T1"}, ("x",), ("1", "Q1", "x_dot")),
    **{
        f"cooling, sensor {k}": Recording(
            "cooling.csv",
            [f"-{rate}*x"],
            {"states": f"Sensor {k}", "start": 350, "end": 1300},
            ("1",),
        )
        for k, rate in enumerate((0.0015, 0.0029, 0.0032), 1)
    },
    "piston": Recording("piston.xlsx", ["-260*x"], {}, **_RING),
    "oscilloscope": Recording("oscilloscope.csv", ["-1.73e6*x"], {}, **_RING),
    "phone": Recording(
        "phone-pendulum.csv", ["-23.7*x"], {"states": "z", "start": 3, "end": 9}, **_RING
    ),
    "baseball": Recording("falling-balls.xlsx", ["y", "-8.95"], {"sheet": "Baseball"}),
    "two RC stages": Recording(
        "two-rc-stages.csv", ["1.25e5*DAC - 1.25e5*x - 840*x_dot"], {"end": 1}, fair=("1",)
    ),
    "pendulum in degrees": Recording(
        "pendulum-degrees.txt",
        ["-6870*sin(0.017453*x)"],
        {"step": 0.001, "start": 0.3},
        fair=("1", "x_dot", "sign(x_dot)"),
    ),
    "torsion with friction": Recording(
        "torsion-friction.csv",
        ["-20*x - 1.8*sign(x_dot)"],
        {"states": _ANGLE, "only_runs": 1, "start": 2},
        **_RING,
    ),
    "inverted pendulum": Recording(
        "SinglePendulumDataForParameterEstimation.mat",
        ["y", "64.2*sin(x)"],
        {"time": "Time_id", "states": "Y_id"},
        fair=("y", "sign(y)"),
    ),
}


def _is_flight(result: Result) -> bool:
    """Gravity, and no term in position."""
    if result.order != 2 or any(rate.has(*sympy.symbols("x y z")) for rate in result.equations):
        return False
    assert result.replay is not None
    states = np.hstack([result.replay.x[0], result.replay.hidden[0]])
    return bool(-13 < result.slopes(states)[:, -1].mean() < -7)


def _is_heated(result: Result) -> bool:
    """Linear, and each heater warms its own sensor. None cools."""
    rates, inputs = result.coefficients[-2:], map(sympy.Symbol, result.variables[-2:])
    gains = np.array([[terms.get(u, 0) for terms in rates] for u in inputs])
    linear = all(term == 1 or term.is_Symbol for terms in rates for term in terms)
    return linear and bool((gains >= 0).all() and (np.diag(gains) > 0).all())


def _is_chain(result: Result) -> bool:
    x, y, z = sympy.symbols("x y z")
    terms = [set(each) for each in result.coefficients]
    chain = terms[:2] == [{x}, {x, y}] and {y} <= terms[2] <= {y, z}
    return chain and abs(result.coefficients[0][x] / -0.06 - 1) < 0.15


def _like(law: str) -> Callable[[Result], bool]:
    return lambda result: has_rates_of(result, list(system_of(law, 0, 1).equations), _CLOSE)


_TWO_ARMS = (
    "L = x_dot^2/2 + 0.279*y_dot^2 + 0.492*x_dot*y_dot*cos(x - y) - 58.9*cos(x) - 27.9*cos(y)"
)
STRUCTURED: dict[str, Recording] = {
    "tossed phone": Recording(
        "phone-toss.csv",
        ["-0.989*y*z", "0.941*x*z", "0.59*x*y"],
        {"states": [1, 2, 3], "start": 6.2, "end": 6.95},
        fair=("x", "y", "z"),
        structure="rigid-body",
    ),
    "the Earth": Recording(
        "earth-horizons.txt",
        [],
        {"states": ["X", "Y"], "end": 2459945},
        structure="central",
        test=_like("x'' = -9.91e20*x/(x^2 + y^2)^1.5; y'' = -9.91e20*y/(x^2 + y^2)^1.5"),
    ),
    "table tennis": Recording(
        "table-tennis.csv", [], {"end": 0.506}, structure="flight", test=_is_flight
    ),
    "double pendulum": Recording(
        "double-pendulum.mat",
        [],
        {"states": ["Y_id1", "Y_id2"], "only_runs": 1},
        structure="mechanical",
        test=_like(_TWO_ARMS),
    ),
    "positioning stage": Recording(
        "emps.mat",
        ["0.365*vir - 2.27*x_dot - 0.197*sign(x_dot)"],
        {"states": "qm", "inputs": "vir"},
        fair=("1",),
        structure="flight",
    ),
    "Silverbox": Recording(
        "silverbox.csv",
        ["1.861e5*V1 - 1.843e5*x - 41.8*x_dot - 7.37e5*x^3"],
        {"step": 1 / 610.35, "inputs": "V1", "end": 2},
        fair=("1",),
        structure="mechanical",
    ),
    "two heaters": Recording(
        "two-heaters.txt",
        [],
        {"inputs": ["Heater 1", "Heater 2"]},
        structure="identical",
        test=_is_heated,
        parts=[["x", "Heater 1"], ["y", "Heater 2"]],
    ),
    "herbicide": Recording("herbicide.csv", [], structure="reactions", test=_is_chain),
}

EPIDEMIC = "I' = beta*S*I/763 - gamma*I; S' = -beta*S*I/763; S(0) = 760"
PINENE = """
    pinene' = -(k1 + k2)*pinene
    dipentene' = k1*pinene
    alloocimene' = k2*pinene - (k3 + k4)*alloocimene + k5*dimer
    pyronene' = k3*alloocimene
    dimer' = k4*alloocimene - k5*dimer
"""
MODELS: dict[str, tuple[str, dict[str, Any], dict[str, float]]] = {
    "influenza.csv": (
        EPIDEMIC,
        {"states": "in_bed", "names": ["I"]},
        {"beta": 1.79, "gamma": 0.455},
    ),
    "pinene.csv": (
        PINENE,
        {},
        {"k1": 5.93e-5, "k2": 2.96e-5, "k3": 2.05e-5, "k4": 27.4e-5, "k5": 4e-5},
    ),
}


def cylinder_wake(folder: Path, degree: int) -> tuple[Result, Array]:
    """The model, and its limit cycle's relative error in amplitude and in frequency."""
    data = load(folder / "vonKarman_a.dat", states=[1, 2, 9])
    rotation = np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 0]])
    result = discover(data, symmetry=rotation, degree=degree, verdict=False)
    forecast = result.simulate(data.x[0][0], data.t[0])
    return result, np.abs(_limit_cycle(forecast) / _limit_cycle(data.x[0]) - 1)


def _limit_cycle(x: Array) -> Array:
    late = x[-len(x) // 5 :, 0] + 1j * x[-len(x) // 5 :, 1]
    return np.array([np.abs(late).mean(), np.angle(late[1:] / late[:-1]).mean()])


def main() -> None:
    folder = Path(os.environ["EQUISCOPE_OUTSIDE_DATA"])
    print_header("recording", "found", "accepted", "verdict", "s")
    for name, recording in (RECORDINGS | STRUCTURED).items():
        data, started = recording.load(folder), time.process_time()
        result = discover(data, parts=recording.parts)
        seconds = time.process_time() - started
        pairs = list(zip(result.names, result.equations, strict=True))[-data.dimension :]
        law = "; ".join(f"{state}' = {sum_text(rate, 3)}" for state, rate in pairs)
        level = result.trust and result.trust.level
        print_row(name, f"`{law}`", recording.accepts(result), level, seconds)
    print()
    for file, (model, options, accepted) in MODELS.items():
        result = discover(load(folder / file, **options), model=model)
        for name, value in accepted.items():
            found, error = result.constants[name], result.constant_errors[name]
            print(f"{file}: {name} = {found:.3g} ± {error:.2g}, accepted {value:.3g}")
    for degree in (2, 3):
        result, errors = cylinder_wake(folder, degree)
        print(f"\n{result}\namplitude off by {errors[0]:.1%}, frequency by {errors[1]:.1%}")


if __name__ == "__main__":
    main()
