"""What a symmetry is worth when it is learned elsewhere, searched for, or builds the terms.

Trials are paired: each figure stands beside the same data fitted without the symmetry.
"""

import re
import time
from collections import defaultdict
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from benchmarks.common import option_parser, print_header, print_row, trial_seeds
from benchmarks.textbook import SAMPLES, textbook_systems
from engine import InputError, Trajectories, discover, learn_symmetry, simulate_dataset
from engine.evaluation.forms import score_form
from engine.formulas.library import build_library
from engine.methods.result import Result
from engine.symmetry.check import check_symmetry
from engine.symmetry.laligan import LaliganSettings, LearnedSymmetry, learn_laligan
from engine.systems.catalogue import SYSTEMS
from engine.systems.system import DataSettings, System
from engine.systems.typed import typed_system

Case = TypeVar("Case")

_TRIALS_PER_NETWORK = 5
_ASYMMETRIC = ("Brusselator", "FitzHugh-Nagumo", "predator-prey", "competition", "Rössler")


def _picked(cases: dict[str, Case], only: str) -> list[tuple[str, Case]]:
    return [(label, case) for label, case in cases.items() if re.search(only, label)]


def _typed(text: str, low: Any, high: Any, *amounts: Any) -> System:
    return replace(typed_system(text, low, high), preset=DataSettings(*amounts))


def _one_run(key: str) -> System:
    return replace(SYSTEMS[key], preset=replace(SYSTEMS[key].preset, runs=1))


def _bent(decay: float, rate: float, *amounts: Any) -> System:
    """A damped oscillator in x1 and x2 − x1²/2, whose symmetries are not affine."""
    first, bent = f"(-{decay}*x1 - {rate}*(x2 - x1^2/2))", "(x2 - x1^2/2)"
    text = f"x1' = {first}; x2' = {rate}*x1 - {decay}*{bent} + x1*{first}"
    return _typed(text, (-1.5, -1), (1.5, 2), *amounts)


def _central(factor: str) -> System:
    factor = factor.replace("r2", "(x^2 + y^2)")
    system = typed_system(f"x' = vx; y' = vy; vx' = -x*{factor}; vy' = -y*{factor}")
    return replace(system, starts=SYSTEMS["orbit"].starts, preset=SYSTEMS["orbit"].preset)


def _pair(force: str) -> System:
    force = force.replace("d", "(x2 - x1)")
    text = f"x1' = v1; x2' = v2; v1' = 1.2*{force}; v2' = -0.8*{force}"
    return _typed(text, (-0.2, 1, -0.4, -0.4), (0.2, 1.6, 0.4, 0.4), 2, 150, 0.06, 0.02)


def _train(system: System, seed: int, **changes: Any) -> Trajectories:
    return simulate_dataset(system, seed=seed, validation_runs=1, test_runs=1, **changes).train


def _fit(data: Trajectories, **request: Any) -> Result | None:
    """A refusal counts as a miss."""
    try:
        return discover(data, structure="none", check=False, verdict=False, **request)
    except InputError:
        return None


def _right(result: Result | None, system: System) -> bool:
    same_order = result is not None and len(result.names) == len(system.names)
    return bool(result and same_order and score_form(result.equations, system.equations).success)


def transfer(seeds: list[int], only: str) -> None:
    """A new network for every five trials, each learned on fresh data of the related system."""
    scaling = _typed("x1' = -x1 + 0.8*x2^2; x2' = -0.2*x2", 0.2, 1.5, 50, 100, 0.03, 0.02)
    cases = {
        "rotation": (SYSTEMS["hopf"], _one_run("oscillator"), 2),
        "scaling": (scaling, _one_run("growth"), 2),
        "nonlinear": (_bent(0.5, 2, 50, 100, 0.03, 0.02), _bent(0.1, 1, 1, 100, 0.2, 0.2), 3),
    }
    print_header("symmetry", "fit or verdict", "share of trials")
    for kind, (teacher, pupil, degree) in _picked(cases, only):
        tally: dict[str, list[bool]] = defaultdict(list)
        for place, seed in enumerate(seeds):
            if place % _TRIALS_PER_NETWORK == 0:
                plenty = _train(teacher, seed + 1)
                learned = learn_laligan(plenty, seed=seed)
                untrained = _untrained(plenty, seed)
            data, penalised = _train(pupil, seed), {"method": "equiv-sindy-r"}
            requests: dict[str, dict[str, Any]] = {
                "auto": {},
                "auto, learned": {"symmetry": learned},
                "equiv-sindy-c, learned": {"method": "equiv-sindy-c", "symmetry": learned},
                "equiv-sindy-r, weight 0": penalised | {"symmetry": learned, "weight": 0},
                "equiv-sindy-r, untrained": penalised | {"symmetry": untrained},
                "equiv-sindy-r, network alone": penalised | {"symmetry": learned.network},
                "equiv-sindy-r, learned": penalised | {"symmetry": learned},
            }
            for label, request in requests.items():
                tally[label].append(_right(_fit(data, degree=degree, **request), pupil))
            tally["a closed form was found"].append(learned.closed_form is not None)
            for label, system in (("here", pupil), ("on Van der Pol", _one_run("van-der-pol"))):
                own = data if system is pupil else _train(system, seed)
                library = build_library(own.names, degree if system is pupil else 3)
                status = check_symmetry(own, learned, library).status
                tally[f"contradicted {label}"].append(status == "contradicted")
        for label, outcomes in tally.items():
            print_row(kind, label, np.mean(outcomes))


def _untrained(data: Trajectories, seed: int) -> LearnedSymmetry:
    return learn_laligan(data, LaliganSettings("adversarial", steps=1), seed).network


def _searched(label: str, system: System, seeds: list[int], **library: Any) -> None:
    rows = []
    for seed in seeds:
        data = _train(system, seed)
        started = time.process_time()
        found = _fit(data, symmetry="search", **library)
        claimed = found is not None and found.symmetry is not None
        seconds = time.process_time() - started
        plain = _fit(data, **library) if claimed or found is None else found  # else it is the same
        rows.append((_right(plain, system), _right(found, system), claimed, seconds))
    print_row(label, *(f"{value:.2f}" for value in np.mean(rows, axis=0)))


def search(seeds: list[int], only: str) -> None:
    ring = SYSTEMS["oscillator"].starts
    moved = "x1' = -0.1*(x1 - 3) - (x2 - 2); x2' = (x1 - 3) - 0.1*(x2 - 2)"
    masses = "x1' = x3; x2' = x4; x3' = 1.2*(x2 - x1); x4' = 0.8*(x1 - x2)"
    cases = {
        "oscillator": _one_run("oscillator"),
        "oscillator about (3, 2)": replace(
            _typed(moved, 0, 1, 1, 100, 0.2, 0.2), starts=lambda *draw: ring(*draw) + (3, 2)
        ),
        "growth": _one_run("growth"),
        "two masses": _typed(masses, -1, 1, 1, 60, 0.2, 0.2),
    }
    print_header("one run of", "right without", "right with the search", "a claim", "CPU s")
    for label, system in _picked(cases, only):
        _searched(label, system, seeds, degree=2)


def catalogue(seeds: list[int], only: str) -> None:
    """At most two runs of each, so that the search has something to spoil."""
    print_header("system", "right without", "right with the search", "a claim", "CPU s")
    for key, system in _picked({k: s for k, s in SYSTEMS.items() if not s.structure}, only):
        scarce = replace(system, preset=replace(system.preset, runs=min(system.preset.runs, 2)))
        degree = None if system.open_library else system.degree
        _searched(key, scarce, seeds, degree=degree, functions=system.functions)


def false_claims(seeds: list[int], only: str) -> None:
    """On systems with no affine symmetry, and no linear or quadratic conserved quantity."""
    cases = {key: _one_run(key) for key in ("glycolytic", "lotka-volterra")}
    for name in _ASYMMETRIC:
        system, step = textbook_systems()[name]
        cases[name] = replace(system, preset=DataSettings(2, SAMPLES, step, 0.05, "multiplicative"))
    print_header("data", "share of trials with a claim")
    for name, system in _picked(cases, only):
        library: dict[str, Any] = {"degree": system.degree, "functions": system.functions}
        found = [learn_symmetry(_train(system, seed), "search", **library) for seed in seeds]
        print_row(name, np.mean([symmetry is not None for symmetry in found]))


def _power(result: Result | None) -> float:
    """The slope of log force against log distance between r = 0.6 and 1.2, at rest."""
    if result is None or len(result.names) != 4:
        return np.nan
    near, far = np.abs(result.slopes(np.array([[0.6, 0, 0, 0], [1.2, 0, 0, 0]]))[:, 2]) + 1e-300
    return float(np.log2(far / near))


def built(seeds: list[int], only: str) -> None:
    """Two runs at 2% noise."""
    cases = {
        "orbit": (SYSTEMS["orbit"], "rotation", -2),
        "force r^-2.3": (_central("r2^(-1.65)"), "rotation", -2.3),
        "force 1/r": (_central("r2^(-1)"), "rotation", -1),
        "softened gravity": (_central("(0.3 + r2)^(-1.5)"), "rotation", None),
        "spring of length 0.6": (_central("(2 - 1.2/sqrt(r2))"), "rotation", None),
        "pair force 1 - 1/d^2": (_pair("(1 - 1/d^2)"), "translation", None),
        "pair force 1 - 3 exp(-1.3 d)": (_pair("(1 - 3*exp(-1.3*d))"), "translation", None),
    }
    columns = ("right without", "right with", "exponent within 2% without", "with")
    print_header("law", *columns, "median CPU s", "slowest", "median wall s")
    for label, (system, symmetry, power) in _picked(cases, only):
        rows = []
        for seed in seeds:
            data = _train(system, seed)
            cpu, wall = time.process_time(), time.perf_counter()
            result = _fit(data, symmetry=symmetry)
            cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
            both = _fit(data), result
            close = [power is not None and abs(_power(fit) / power - 1) < 0.02 for fit in both]
            rows.append((*(_right(fit, system) for fit in both), *close, cpu, wall))
        *shares, cpus, walls = np.transpose(rows)
        cells = [np.mean(share) if power or k < 2 else "" for k, share in enumerate(shares)]
        print_row(label, *cells, np.median(cpus), cpus.max(), np.median(walls))


def main() -> None:
    parts = {part.__name__: part for part in (transfer, search, catalogue, false_claims, built)}
    parser = option_parser(__doc__, trials=40)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--only", default="", help="a pattern for the names of the cases to run")
    options = parser.parse_args()
    parts[options.part](trial_seeds(options), options.only)


if __name__ == "__main__":
    main()
