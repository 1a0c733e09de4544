"""How fast `equiscope study` is, how it scales with workers, and whether its memory grows."""

import contextlib
import subprocess
import sys
import tempfile
import time

import psutil

from benchmarks.common import option_parser, print_header, print_row

STUDY = "study oscillator --runs 1 --methods sindy,wsindy,equiv-sindy-c,auto"
LONG = 3


def run(trials: int, workers: int, seed: int) -> tuple[float, float]:
    """The command's seconds from start to end, and the peak megabytes of all its processes."""
    with tempfile.TemporaryDirectory() as folder:
        options = f"{STUDY} --trials {trials} --workers {workers} --seed {seed} --out".split()
        started, peak = time.perf_counter(), 0
        quiet = subprocess.DEVNULL
        study = psutil.Popen(
            [sys.executable, "-m", "engine", *options, folder], stdout=quiet, stderr=quiet
        )
        while True:
            with contextlib.suppress(psutil.Error):
                family = [study, *study.children(recursive=True)]
                peak = max(peak, sum(process.memory_info().rss for process in family))
            with contextlib.suppress(psutil.TimeoutExpired):
                if study.wait(0.25) != 0:
                    raise RuntimeError(f"equiscope {' '.join(options)} failed")
                return time.perf_counter() - started, peak / 1e6


def main() -> None:
    options = option_parser(__doc__, trials=100).parse_args()
    short, long, seed = options.trials, LONG * options.trials, options.seed
    print(f"seed {seed}\n")
    print_header("What", "Measured")
    seconds, memory = run(short, 2, seed)
    print_row(f"{short} trials of four methods (s)", seconds)
    (two, long_memory), (one, _) = run(long, 2, seed), run(long, 1, seed)
    print_row(
        f"Two workers against one, {long} trials", f"{one / two:.2f} ({two:.0f} s, {one:.0f} s)"
    )
    print_row(f"Peak MB at {short} and {long} trials", f"{memory:.0f}, {long_memory:.0f}")


if __name__ == "__main__":
    main()
