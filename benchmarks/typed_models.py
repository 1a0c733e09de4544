"""Fitting typed models with no guesses: how often the best fit is found, and how honest the errors
are. Each trial draws the constants, and a unit of time over four orders of magnitude."""

import re
import time
from dataclasses import dataclass

import numpy as np

from benchmarks.common import option_parser, print_header, print_row, trial_seeds
from engine import Trajectories, discover, typed_system
from engine.arrays import Array
from engine.methods.result import Result

NOISE = 0.02
_AS_GOOD = 6.0  # in −2 log likelihood, beside the true solution


@dataclass(frozen=True)
class Case:
    """Constants are written as name[typical value], or name{value} for one that is no rate. The
    first `measured` states are recorded, and `fixed` ones have their start in the model."""

    text: str
    start: tuple[float, ...]
    duration: float
    measured: int = 9
    fixed: str = ""
    samples: int = 80
    geometric: bool = False


CASES = {
    "cooling": Case("x' = -k[0.1]*(x - a{20})", (90,), 30),
    "logistic": Case("x' = r[0.6]*x*(1 - x/K{600})", (8,), 18),
    "Michaelis-Menten": Case("x' = -V[2]*x/(K{3} + x)", (10,), 12),
    "Gompertz": Case("x' = r[0.3]*x*log(K{900}/x)", (5,), 20),
    "power law": Case("x' = -k[0.05]*x^n{1.7}", (20,), 20),
    "Hill production": Case("x' = V[2]*x^n{3}/(K{1}^n + x^n) + b[0.3] - g[0.4]*x", (0.05,), 14),
    "pendulum": Case("x' = a[1]*y; y' = -g[9]*sin(x) - c[0.3]*y", (2.2, 0), 10, samples=150),
    "Lotka-Volterra": Case("x' = a[0.6]*x - b[0.03]*x*y; y' = d[0.02]*x*y - c[0.8]*y", (30, 5), 25),
    "forced spring": Case(
        "x' = a[1]*y; y' = -k[1]*x - c[0.2]*y + F[0.8]*cos(w[1.9]*t)", (1, 0), 30, samples=200
    ),
    "Lorenz": Case(
        "x' = s[10]*(y - x); y' = r[28]*x - a[1]*y - c[1]*x*z; z' = d[1]*x*y - b[2.7]*z",
        (-8, 8, 27),
        5,
        samples=300,
    ),
    "SIR, sick alone": Case(
        "x' = b[0.002]*x*y - g[0.45]*x; y' = -b*x*y", (3, 760), 18, 1, "y", samples=40
    ),
    "SEIR, two hidden": Case(
        "x' = s[0.5]*z - g[0.25]*x; y' = -b[0.001]*x*y; z' = b*x*y - s*z", (5, 990, 0), 50, 1, "yz"
    ),
    "two compartments": Case(
        "x' = q[0.3]*y - (p[0.8] + k[0.25])*x; y' = p*x - q*y", (10, 0), 20, 1, "y"
    ),
    "oral dose": Case("x' = a[1.2]*y - k[0.15]*x; y' = -a*y", (0, 10), 24, 1, "y", samples=30),
    "FitzHugh-Nagumo": Case(
        "x' = c[3]*(x - x^3/3 + y); y' = a[0.07] - d[0.33]*x - b[0.07]*y", (-1, 1), 20, 1, "y", 200
    ),
    "van der Pol, position": Case(
        "x' = y; y' = m[1.5]*(1 - x^2)*y - w[1]*x", (0.3, 0), 25, 1, samples=200
    ),
    "Robertson (stiff)": Case(
        "x' = -a[0.04]*x + b[10000]*y*z; z' = c[3e7]*y^2; y' = a*x - b*y*z - c*y^2",
        (1, 0, 0),
        1000,
        geometric=True,
    ),
    "fast equilibrium (stiff)": Case(
        "x' = q[300]*y - p[500]*x; y' = p*x - q*y - k[0.2]*y", (5, 0), 25, geometric=True
    ),
    "enzyme complex (stiff)": Case(
        "x' = -f[40]*x*(0.1 - z) + r[60]*z; y' = k[15]*z; z' = f*x*(0.1 - z) - (r + k)*z",
        (6, 0, 0),
        12,
        geometric=True,
    ),
    "fast intermediate (stiff, hidden)": Case(
        "x' = -a[0.3]*x; y' = b[400]*z - c[0.08]*y; z' = a*x - b*z", (8, 0, 0), 40, 2, "z"
    ),
}
_CONSTANT = re.compile(r"(\w+)([\[{])([\d.e]+)[\]}]")


def draw(name: str, seed: int) -> tuple[str, dict[str, float], Trajectories, Array]:
    """The model's text, its true constants, the data, and the data without noise."""
    case, generator = CASES[name], np.random.default_rng(seed)
    # x' = y ties the unit of time to that of a state.
    pace = 1.0 if "x' = y;" in case.text else 10 ** generator.uniform(-2, 2)
    truth = {
        constant: float(value) * np.exp(generator.uniform(-0.25, 0.25)) * pace ** (kind == "[")
        for constant, kind, value in _CONSTANT.findall(case.text)
    }
    text = _CONSTANT.sub(r"\1", case.text)
    numbers = re.sub(r"\b\w+\b", lambda m: f"({truth[m[0]]:.12g})" if m[0] in truth else m[0], text)
    system, t = typed_system(numbers), np.linspace(0, 1, case.samples)
    if case.geometric:
        t[1:] = np.geomspace(1e-5, 1, case.samples - 1)
    t *= case.duration / pace
    clean = system.solve(np.array([case.start], dtype=float), t)[0, :, : case.measured]
    noisy = clean + NOISE * clean.std(axis=0) * generator.normal(size=clean.shape)
    text += "".join(f"; {x}(0) = {case.start[system.names.index(x)]}" for x in case.fixed)
    return text, truth, Trajectories(t, noisy, system.names[: case.measured]), clean


def is_best_fit(result: Result, clean: Array) -> bool:
    """Whether the replay lies as near to the samples that were fitted as the truth does."""
    assert result.replay is not None and result.data is not None
    samples = result.data.x[0]
    errors = (np.where(np.isnan(samples), 0, samples - x) for x in (result.replay.x[0], clean))
    found, true = ((each**2).sum(axis=0) for each in errors)
    return bool(len(clean) * np.log(found / true).sum() < _AS_GOOD)


def main() -> None:
    seeds = trial_seeds(option_parser(__doc__, trials=10).parse_args())
    print_header("model", "best fit", "95% intervals that cover", "not determined", "median s")
    everything = []
    for place, name in enumerate(CASES):
        trials = []
        for seed in seeds:
            text, truth, data, clean = draw(name, seed + place)
            started = time.process_time()
            result = discover(data, model=text)
            seconds, errors = time.process_time() - started, result.constant_errors
            known = [constant for constant in truth if np.isfinite(errors[constant])]
            covered = sum(abs(result.constants[c] - truth[c]) <= 1.96 * errors[c] for c in known)
            best = is_best_fit(result, clean)
            trials.append((best, covered, len(known), len(truth) - len(known), seconds))
        _print_trials(name, trials)
        everything += trials
    _print_trials("all", everything)


def _print_trials(name: str, trials: list[tuple[bool, int, int, int, float]]) -> None:
    best, covered, known, lost, seconds = np.array(trials, dtype=float).T
    share = f"{covered.sum():.0f} of {known.sum():.0f}"
    print_row(name, best.mean(), share, int(lost.sum()), np.median(seconds))


if __name__ == "__main__":
    main()
