"""Time and memory as the samples grow, and on the 2-million-sample Lotka-Volterra set."""

import multiprocessing
import resource
import sys
import tracemalloc
from functools import partial

from benchmarks.common import median_seconds, option_parser, print_header, print_row, trial_seeds
from engine import discover, find_system, simulate_dataset


def _peak_megabytes(seed: int) -> float:
    system = find_system("lotka-volterra")
    data = simulate_dataset(system, seed=seed).train
    for method in ("sindy", "wsindy", "auto"):
        discover(data, method, degree=system.degree, functions=system.functions)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


def main() -> None:
    seed = trial_seeds(option_parser(__doc__, trials=1).parse_args())[0]
    with multiprocessing.get_context("spawn").Pool(1) as fresh:
        peak = fresh.apply(_peak_megabytes, (seed,))
    print(f"Lotka-Volterra, simulated and fitted three ways: peak {peak:.0f} MB\n")
    print_header("auto on Lorenz: samples", "s", "MB", "growth in time", "in memory")
    before = None
    for samples in (1000, 10_000, 100_000):
        data = simulate_dataset(find_system("lorenz"), runs=samples // 1000, seed=seed).train
        seconds = median_seconds(partial(discover, data, degree=2))
        tracemalloc.start()
        discover(data, degree=2)
        megabytes = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        growth = (seconds / before[0], megabytes / before[1]) if before else ("", "")
        print_row(samples, seconds, megabytes, *growth)
        before = seconds, megabytes


if __name__ == "__main__":
    main()
