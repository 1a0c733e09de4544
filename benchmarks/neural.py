"""The neural baselines' forecast errors beside the symbolic methods'; with --speed, their time."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.common import option_parser, print_header, print_row, trial_seeds
from engine import discover
from engine.evaluation.forecasts import forecast
from engine.jobs import shared_scheduler
from engine.methods.neural import BASELINES, train_neural
from engine.systems.catalogue import SYSTEMS
from engine.systems.datasets import Dataset, simulate_dataset
from engine.systems.system import System

KEYS = ("oscillator", "lotka-volterra")
ROLES = {"positions": ["x1"], "momenta": ["x2"]}


def models(system: System, dataset: Dataset, seed: int) -> Iterator[tuple[str, Any]]:
    """The paper's method is the constraint where a symmetry is known, else the learned penalty."""
    options: dict[str, Any] = {"degree": system.degree, "functions": system.functions, "seed": seed}
    options["verdict"] = False
    yield "auto", discover(dataset.train, "auto", **options)
    options["threshold"] = system.threshold
    for method in ("sindy", "wsindy"):
        yield method, discover(dataset.train, method, **options)
    method = "equiv-sindy-c" if system.symmetry else "equiv-sindy-r"
    yield method, discover(dataset.train, method, system.symmetry or "laligan", **options)
    for method in BASELINES:
        yield method, train_neural(dataset.train, method, ["x1"], ["x2"], seed=seed)


def accuracy(seeds: list[int]) -> None:
    print_header("System", "Method", "Median squared error", "Each trial")
    for key in KEYS:
        errors: dict[str, list[float]] = {}
        for seed in seeds:
            dataset = simulate_dataset(SYSTEMS[key], seed=seed)
            for method, model in models(SYSTEMS[key], dataset, seed):
                errors.setdefault(method, []).append(forecast(model, dataset.test).curve.overall)
        for method, own in errors.items():
            print_row(key, method, float(np.median(own)), ", ".join(f"{e:.2g}" for e in own))


def speed(seed: int) -> None:
    """As background jobs, so the start of the worker and of torch is included."""
    print_header("System", "Baseline", "Measured")
    for key in KEYS:
        data = simulate_dataset(SYSTEMS[key], seed=seed).train
        for method in BASELINES:
            job = shared_scheduler().submit(train_neural, [data, method], ROLES, owner="", key=key)
            job.wait()
            print_row(key, method, job.error or f"{job.seconds:.0f} s")


def main() -> None:
    parser = option_parser(__doc__, trials=3)
    parser.add_argument("--speed", action="store_true")
    options = parser.parse_args()
    seeds = trial_seeds(options)
    if options.speed:
        speed(seeds[0])
    else:
        accuracy(seeds)


if __name__ == "__main__":
    main()
