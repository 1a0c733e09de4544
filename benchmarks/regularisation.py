"""How often EquivSINDy-r finds the whole form or, with --speed, how long one fit takes."""

from collections import defaultdict
from functools import partial
from typing import Any

import numpy as np

from benchmarks.common import median_seconds, option_parser, print_header, print_row, trial_seeds
from engine import Trajectories, discover, learn_symmetry
from engine.evaluation.forms import FormScore, coefficient_rmse, score_form
from engine.symmetry.losses import LOSSES
from engine.systems.catalogue import SYSTEMS
from engine.systems.datasets import simulate_dataset

CASES: dict[str, dict[str, int]] = {
    "lotka-volterra": {},
    "glycolytic": {},
    "oscillator": {"runs": 1},
}
_CHEAP_CASE_REPEATS = 5


def _trial(key: str, seed: int) -> tuple[Trajectories, dict[str, Any]]:
    """Data, and the request that uses its stated symmetry or else one learned from it."""
    system = SYSTEMS[key]
    data = simulate_dataset(system, None, seed=seed, **CASES[key]).train
    symmetry = system.symmetry or learn_symmetry(data, seed=seed)
    library = {"degree": system.degree, "functions": system.functions}
    return data, {"method": "equiv-sindy-r", "symmetry": symmetry, **library}


def accuracy(seeds: list[int]) -> None:
    print_header("Data", "Fit", "Whole form", "Coefficient RMSE", "Trials")
    for key in CASES:
        system = SYSTEMS[key]
        sindy, papers = {"method": "sindy", "symmetry": None}, {"threshold": system.threshold}
        variants: dict[str, dict[str, Any]] = {
            **{loss: {"loss": loss} for loss in LOSSES},
            "weight 0": {"weight": 0},
            "sindy": sindy,
            "igfe, paper's threshold": papers,
            "weight 0, paper's threshold": {"weight": 0} | papers,
            "sindy, paper's threshold": sindy | papers,
        }
        scores: dict[str, list[FormScore]] = defaultdict(list)
        repeats = np.arange(_CHEAP_CASE_REPEATS if system.symmetry else 1)
        for seed in np.add.outer(seeds, repeats).ravel().tolist():
            data, request = _trial(key, seed)
            for label, changes in variants.items():
                result = discover(data, check=False, verdict=False, **request | changes)
                scores[label].append(score_form(result.equations, system.equations))
        for label, found in scores.items():
            success = float(np.mean([score.success for score in found]))
            print_row(system.title, label, success, coefficient_rmse(found), len(found))


def speed(seeds: list[int]) -> None:
    print_header("Data", *(f"{loss}, seconds" for loss in LOSSES))
    for key in CASES:
        data, request = _trial(key, seeds[0])
        times = [
            median_seconds(partial(discover, data, loss=loss, verdict=False, **request))
            for loss in LOSSES
        ]
        print_row(SYSTEMS[key].title, *times)


def main() -> None:
    parser = option_parser(__doc__, trials=10)
    parser.add_argument("--speed", action="store_true")
    options = parser.parse_args()
    (speed if options.speed else accuracy)(trial_seeds(options))


if __name__ == "__main__":
    main()
