"""How long `auto` takes on systems of many parts, with their symmetry stated and with none."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks import auto
from benchmarks import structured_systems as structured
from benchmarks.common import option_parser, print_header, print_row, trial_seeds
from benchmarks.symmetric_systems import cycle, ring, with_constants
from engine import Trajectories, discover, simulate_dataset
from engine.systems.system import System

_GENES = "x@' = {8}/({1.3} + x<^2) - {0.9}*x@"
_PHASES = "x@' = {0.5} + {0.8}*sin(x> - x@)"
_DUFFING = "x@'' = -{1}*x@ - {0.8}*x@^3 + {0.5}*(x< + x> - 2*x@)"
_BODIES = "1, 0, 1, 0, 1, 0; 0, 1, 0, 1, 0, 1; y1, -x1, y2, -x2, y3, -x3"


def _ring(law: str, count: int, seed: int, low: float, high: float) -> tuple[System, Trajectories]:
    system = structured.system_of(with_constants(ring(law, count), seed), low, high)
    amounts = {"runs": 2, "samples": 150, "validation_runs": 1, "test_runs": 1}
    data = simulate_dataset(system, None, step=0.08, noise=0.01, seed=seed, **amounts).train
    return system, data.with_states([x[:, :count] for x in data.x], data.names[:count])


def _trials(seed: int) -> Iterator[tuple[str, list, Trajectories, dict[str, Any]]]:
    rings = {
        "3 genes": (_GENES, 3, 0.2, 5),
        "30 genes": (_GENES, 30, 0.2, 5),
        "30 phases": (_PHASES, 30, -3, 3),
        "8 Duffing oscillators, positions": (_DUFFING, 8, -1.2, 1.2),
    }
    for name, (law, count, low, high) in rings.items():
        system, data = _ring(law, count, seed, low, high)
        yield f"{name}, map", list(system.equations), data, {"symmetry": cycle(count, "x")}
    system, data = structured.draw("three bodies", seed)
    request = {"symmetry": _BODIES, "structure": "none"}
    yield "3 bodies, translations and rotation", list(system.equations), data, request
    yield "20 species, free", *auto.ring_trial("species", 20, seed)[1:], {}


def main() -> None:
    parser = option_parser(__doc__, trials=3)
    parser.add_argument("--only", default="", help="a part of the names of the cases to run")
    options, rows = parser.parse_args(), dict[str, list[tuple[bool, float]]]()
    for seed in trial_seeds(options):
        for name, truth, data, request in _trials(seed):
            if options.only in name:
                started = time.process_time()
                result = discover(data, **request)
                seconds = time.process_time() - started
                judge = structured.has_rates_of if "bodies" in name else auto.is_right
                rows.setdefault(name, []).append((judge(result, truth), seconds))
    print_header("system", "right", "median s", "worst s")
    for name, outcomes in rows.items():
        right, times = np.transpose(outcomes)
        print_row(name, right.mean(), np.median(times), times.max())


if __name__ == "__main__":
    main()
