"""LaLiGAN's error under the true flow or, with --speed, its time and memory."""

import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

from benchmarks.common import option_parser, print_header, print_row, trial_seeds
from engine import learn_symmetry
from engine.arrays import Array
from engine.symmetry.laligan import LearnedSymmetry
from engine.symmetry.laligan.settings import OBJECTIVES
from engine.systems.catalogue import SYSTEMS
from engine.systems.datasets import simulate_dataset
from engine.systems.system import System

TAU = 0.3
_STATES = 500
_RANDOM_GENERATORS = 201
_NUDGE = 1e-4


def error_ratio(system: System, symmetry: LearnedSymmetry, fresh: Array, seed: int) -> float:
    """The IGFE error under the true flow, over that of the median random linear generator."""
    generator = np.random.default_rng(seed)
    x, d = generator.choice(fresh, _STATES, replace=False), fresh.shape[1]

    def flow(states: Array) -> Array:
        return system.solve(states, np.array([0, TAU]))[:, 1]

    later = flow(x)
    columns = [(flow(x + step) - flow(x - step)) / (2 * _NUDGE) for step in _NUDGE * np.eye(d)]
    jacobians = np.stack(columns, axis=-1)

    def error(field: Callable[[Array], Array]) -> float:
        carried = np.einsum("nij,nj->ni", jacobians, field(x))
        return float(((carried - field(later)) ** 2).sum() / (carried**2).sum())

    matrices = generator.normal(size=(_RANDOM_GENERATORS, d, d))
    chance = np.median([error(matrix.__rmatmul__) for matrix in matrices])
    return float(error(lambda states: symmetry.field(states)[0]) / chance)


def accuracy(seeds: list[int], objective: str) -> None:
    print_header("Data", "Objective", "Ratios", "Only the flow")
    for key in ("oscillator", "glycolytic", "lotka-volterra"):
        system, ratios, flagged = SYSTEMS[key], [], 0
        for seed in seeds:
            dataset = simulate_dataset(system, seed=seed)
            symmetry = learn_symmetry(dataset.train, seed=seed, objective=objective)
            assert isinstance(symmetry, LearnedSymmetry) and symmetry.quality
            ratios.append(error_ratio(system, symmetry, np.concatenate(dataset.test.x), seed))
            flagged += symmetry.quality.only_flow
        span = f"{min(ratios):.2g} to {max(ratios):.2g}"
        print_row(system.title, objective, span, f"{flagged} of {len(seeds)}")


def _cost(key: str, seed: int, objective: str) -> tuple[float, float, float]:
    """Processor and wall seconds, importing torch included, and the peak gigabytes."""
    data = simulate_dataset(SYSTEMS[key], seed=seed).train
    cpu, wall = time.process_time(), time.perf_counter()
    learn_symmetry(data, seed=seed, objective=objective)
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
    return time.process_time() - cpu, time.perf_counter() - wall, peak


def speed(seeds: list[int], objective: str) -> None:
    print_header("Data", "CPU seconds", "Wall seconds", "GB")
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for key, system in SYSTEMS.items():
            if system.from_paper:
                print_row(system.title, *pool.submit(_cost, key, seeds[0], objective).result())


def main() -> None:
    parser = option_parser(__doc__, trials=5)
    parser.add_argument("--speed", action="store_true")
    parser.add_argument("--objective", choices=OBJECTIVES, default=OBJECTIVES[0])
    options = parser.parse_args()
    (speed if options.speed else accuracy)(trial_seeds(options), options.objective)


if __name__ == "__main__":
    main()
