"""How often genetic programming finds the whole form, with default settings, and how fast."""

import argparse
import time
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

from benchmarks.common import option_parser, print_header, print_row, trial_seeds
from engine import Trajectories, discover, learn_symmetry
from engine.evaluation.forms import score_form
from engine.methods.genetic.settings import ENGINES, SearchSettings
from engine.systems.catalogue import SYSTEMS
from engine.systems.datasets import simulate_dataset
from engine.systems.system import BoxStarts, DataSettings, System
from engine.systems.typed import parse_equations

COLUMNS: dict[str, dict[str, Any]] = {
    "gp": {"method": "gp"},
    "d-code": {"method": "d-code"},
    "equiv-gp-r": {"method": "equiv-gp-r"},
    "equiv-gp-r, derivative fit": {"method": "equiv-gp-r", "misfit": "derivative"},
}


@dataclass(frozen=True)
class Case:
    system: System
    symmetry: str | None = None
    further_operators: tuple[str, ...] = ()

    def data(self, seed: int) -> Trajectories:
        return simulate_dataset(self.system, seed=seed, validation_runs=1, test_runs=1).train

    def options(
        self, data: Trajectories, seed: int, search: dict[str, Any]
    ) -> dict[str, dict[str, Any]]:
        """Keywords for each column that applies. All share one learned symmetry."""
        learned = self.symmetry == "laligan"
        symmetry = learn_symmetry(data, "laligan", seed) if learned else self.symmetry
        shared = {"seed": seed, "operators": SearchSettings.operators + self.further_operators}
        return {
            column: own | shared | search | ({"symmetry": symmetry} if "equiv" in column else {})
            for column, own in COLUMNS.items()
            if symmetry is not None or "equiv" not in column
        }


def _at_low_noise(text: str, starts: BoxStarts, samples: int, step: float) -> System:
    return System(text, *parse_equations(text), starts, DataSettings(5, samples, step, 0.01))


_OSCILLATOR = SYSTEMS["oscillator"]
_THREE_RUNS = replace(_OSCILLATOR, preset=replace(_OSCILLATOR.preset, runs=3))
_SATURATION = _at_low_noise("x' = -x/(0.3 + x)", BoxStarts((0.5,), (2,)), 100, 0.04)
_GOMPERTZ = _at_low_noise("x' = -1.5*x*log(x)", BoxStarts((0,), (1,)), 100, 0.04)
_PENDULUM = _at_low_noise("x' = y; y' = -0.2*y - sin(x)", BoxStarts((-2.5, -1), (2.5, 1)), 200, 0.1)
CASES = {
    "lotka-volterra": Case(SYSTEMS["lotka-volterra"], "laligan"),
    "glycolytic": Case(SYSTEMS["glycolytic"], "laligan"),
    "oscillator": Case(_THREE_RUNS, "x2, -x1"),
    "saturation": Case(_SATURATION),
    "gompertz": Case(_GOMPERTZ, further_operators=("log",)),
    "damped-pendulum": Case(_PENDULUM, further_operators=("sin", "cos")),
}


def _search(options: argparse.Namespace) -> dict[str, Any]:
    return {"engine": options.engine, "generations": options.generations}


def accuracy(options: argparse.Namespace) -> None:
    seeds = trial_seeds(options)
    print_header("Data", *COLUMNS)
    for name in options.cases:
        case = CASES[name]
        successes: dict[str, int] = defaultdict(int)
        for seed in seeds:
            data = case.data(seed)
            for column, keywords in case.options(data, seed, _search(options)).items():
                equations = discover(data, check=False, verdict=False, **keywords).equations
                successes[column] += score_form(equations, case.system.equations).success
        shares = [successes[c] / len(seeds) if c in successes else "" for c in COLUMNS]
        print_row(name, *shares)


def speed(options: argparse.Namespace) -> None:
    """Seconds of `discover`, with smoothing but no verdict, once the symmetry has been learned."""
    options.trials = 1
    (seed,) = trial_seeds(options)
    methods = list(COLUMNS)[:3]
    print_header("Data", *methods)
    for name in options.cases:
        data = CASES[name].data(seed)
        seconds = {}
        for column, keywords in CASES[name].options(data, seed, _search(options)).items():
            if column in methods:
                started = time.perf_counter()
                discover(data, verdict=False, **keywords)
                seconds[column] = time.perf_counter() - started
        print_row(name, *(seconds.get(method, "") for method in methods))


def main() -> None:
    parser = option_parser(__doc__, trials=10)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--engine", choices=ENGINES, default="deap")
    parser.add_argument("--generations", type=int, help="instead of the default")
    parser.add_argument("--speed", action="store_true", help="time one search of each kind")
    options = parser.parse_args()
    (speed if options.speed else accuracy)(options)


if __name__ == "__main__":
    main()
