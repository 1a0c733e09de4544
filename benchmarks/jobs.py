"""How soon Cancel frees the processor."""

import time

import psutil

from benchmarks.common import option_parser, print_header, print_row, trial_seeds
from engine.jobs import shared_scheduler
from engine.methods.neural import train_neural
from engine.systems.catalogue import SYSTEMS
from engine.systems.datasets import simulate_dataset


def seconds_to_cancel(seed: int) -> float:
    """From Cancel, in the middle of a training, until the last process has gone."""
    data = simulate_dataset(SYSTEMS["oscillator"], seed=seed).train
    job = shared_scheduler().submit(train_neural, [data], owner="benchmark", key="cancel")
    while not job.history:
        if job.wait(0.05):
            raise RuntimeError(job.error)
    started = time.perf_counter()
    shared_scheduler().cancel(job)
    while psutil.Process().children(recursive=True):
        time.sleep(0.005)
    return time.perf_counter() - started


def main() -> None:
    seeds = trial_seeds(option_parser(__doc__, trials=3).parse_args())
    print_header("Measure", "Slowest")
    print_row("Cancel to no process left", f"{max(map(seconds_to_cancel, seeds)):.2f} s")


if __name__ == "__main__":
    main()
