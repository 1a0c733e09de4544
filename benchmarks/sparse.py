"""The sparse methods and PySINDy on the paper's five data sets: success, and time in one run.

Each time is that of `discover` as users call it, and of printing its equations. A verdict is
worked out only when it is read, so none of these times has one.
"""

import time
from collections import defaultdict

import numpy as np

from benchmarks.common import option_parser, print_header, print_row, trial_seeds
from engine import Trajectories, discover, equivariant_basis, simulate_dataset
from engine.evaluation.forms import score_form
from engine.systems.catalogue import SYSTEMS
from engine.systems.system import System

_METHODS = ("pysindy", "wsindy", "sindy", "equiv-sindy-c", "auto", "auto-no-library")


def _trial(system: System, method: str, seed: int, data: Trajectories) -> tuple[bool, float]:
    if method == "pysindy":
        from benchmarks.baseline import pysindy_weak_fit  # PySINDy is optional, and slow to import
    started = time.process_time()
    if method == "pysindy":
        equations = pysindy_weak_fit(data, system, seed)
    else:
        symmetry = system.symmetry if method == "equiv-sindy-c" else None
        threshold = None if method == "auto" else system.threshold
        if method == "auto-no-library":
            result = discover(data, structure="none")
        else:
            result = discover(
                data, method, symmetry, system.degree, system.functions, (), threshold
            )
        result.to_text()
        equations = result.equations
    seconds = time.process_time() - started
    return score_form(equations, system.equations).success, seconds


def main() -> None:
    parser = option_parser(__doc__, trials=40)
    parser.add_argument("--methods", default=",".join(_METHODS))
    options = parser.parse_args()
    seeds, methods = trial_seeds(options), options.methods.split(",")
    columns = (f"{method}: success, median s, times as fast as PySINDy" for method in methods)
    print_header("data", "free parameters", *columns)
    for key, system in SYSTEMS.items():
        if not system.from_paper:
            continue
        outcomes = defaultdict(list)
        for seed in seeds:
            data = simulate_dataset(system, seed=seed, validation_runs=1, test_runs=1).train
            for method in methods:
                if system.symmetry or method != "equiv-sindy-c":
                    outcomes[method].append(_trial(system, method, seed, data))
        seconds = {method: np.median([r[1] for r in rows]) for method, rows in outcomes.items()}
        cells = {
            method: f"{np.mean([r[0] for r in rows]):.2f}, {seconds[method]:.3f}"
            + (f", {seconds['pysindy'] / seconds[method]:.1f}" if "pysindy" in seconds else "")
            for method, rows in outcomes.items()
        }
        free = system.symmetry and len(
            equivariant_basis(system.symmetry, system.names, system.degree)
        )
        print_row(key, free or "", *(cells.get(method, "") for method in methods))


if __name__ == "__main__":
    main()
