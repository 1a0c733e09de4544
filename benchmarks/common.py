"""Options, seeds and tables shared by the benchmarks."""

import argparse
import secrets
import time
from collections.abc import Callable, Sequence

import numpy as np


def option_parser(description: str | None, trials: int) -> argparse.ArgumentParser:
    """A parser with `--trials`, and `--seed`, which is fresh unless it is given."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--trials", type=int, default=trials)
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**6))
    return parser


def trial_seeds(options: argparse.Namespace) -> list[int]:
    """One seed a trial. The master seed is printed, so that the run can be repeated."""
    print(f"seed {options.seed}, {options.trials} trials\n", flush=True)
    return np.random.SeedSequence(options.seed).generate_state(options.trials).tolist()


def median_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return float(np.median(times))


def print_header(*columns: str) -> None:
    """Start a Markdown table."""
    print_row(*columns)
    print_row(*["---"] * len(columns))


def print_row(*cells: object) -> None:
    shown: Sequence[str] = [
        f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells
    ]
    print("| " + " | ".join(shown) + " |", flush=True)
