"""Latent discovery: forecasts of 600 unseen frames or, with --speed, time and memory."""

import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from benchmarks.browser import Tab, chromium, running_app
from benchmarks.common import option_parser, print_header, print_row, trial_seeds
from engine.arrays import Array
from engine.evaluation.latent import LatentRun, compare_latent
from engine.jobs import shared_scheduler
from engine.methods.latent import LATENT_METHODS
from engine.methods.latent.settings import STARTS
from engine.systems.patterns import PATTERNS
from engine.systems.reaction_diffusion import square_grid

TARGET = 0.05
NOISE = 0.05
_FRAMES = 3000


def drawn_patterns(seed: int) -> Iterator[tuple[str, Array, Array]]:
    """Each at a random speed and with noise. The last two have random shapes as well."""
    random = np.random.default_rng(seed)
    grid, line = square_grid(40), np.linspace(0, 2 * np.pi, 200, endpoint=False)

    def texture(t: Array) -> Array:
        places = random.uniform(2, 7, 5) * np.exp(2j * np.pi * random.random(5))
        turned = grid * np.exp(-1j * t)
        return np.sum(
            [random.normal() * np.exp(-(np.abs(turned - at) ** 2) / 5) for at in places], axis=0
        )

    def profile(t: Array) -> Array:
        harmonics = random.choice(np.arange(1, 9), 4, replace=False)
        waves = zip(harmonics, random.uniform(0.3, 1, 4), random.uniform(0, 7, 4), strict=True)
        return np.sum(
            [size * np.sin(k * (line - t[:, 0]) + shift) for k, size, shift in waves], axis=0
        )

    makers = {
        pattern.title: lambda t, formula=pattern.formula: formula(grid, t)
        for pattern in PATTERNS.values()
        if pattern.formula is not None
    }
    for title, make in {**makers, "Random texture": texture, "Random profile": profile}.items():
        t = np.arange(_FRAMES) * 0.05 * 2 ** random.uniform(-1.5, 1.5)
        frames = make(t[:, None, None])
        noise = NOISE * np.sqrt(frames.var(axis=0).mean())
        yield title, frames + random.normal(0, noise, frames.shape), t * 10 ** random.uniform(-3, 3)


def is_linear_rotation(run: LatentRun) -> bool:
    """Only z₁' = −a z₂, z₂' = b z₁, with a and b of one sign."""
    first, second = ({str(t): c for t, c in row.items()} for row in run.result.model.coefficients)
    return list(first) == ["z2"] and list(second) == ["z1"] and first["z2"] * second["z1"] < 0


def print_runs(title: str, runs: list[LatentRun]) -> None:
    for method in dict.fromkeys(run.method for run in runs):
        own = [run for run in runs if run.method == method]
        errors = np.array([run.errors.mean() for run in own])
        print_row(
            title,
            method,
            f"{sum(map(is_linear_rotation, own))}/{len(own)}",
            f"{(errors < TARGET).sum()}/{len(own)}",
            ", ".join(f"{error:.2%}" for error in errors),
            f"{np.mean([run.floor.mean() for run in own]):.2%}",
        )


def accuracy(seeds: list[int], part: str) -> None:
    print("Target for equiv-sindy-ae: a linear rotation and an error under 5%, in every seed.\n")
    print_header("Frames", "Method", "Linear rotation", "Under 5%", "Errors", "Floor")
    if part != "others":
        wanted = [(method, seed) for method in LATENT_METHODS for seed in seeds]
        for start in STARTS:
            runs = compare_latent("spiral-paper", wanted, start=start).runs
            print_runs(f"Paper's spiral, {start} start", runs)
    if part != "spiral":
        found: dict[str, list[LatentRun]] = {}
        for seed in seeds:
            for title, frames, t in drawn_patterns(seed):
                wanted = [("equiv-sindy-ae", seed)]
                found.setdefault(title, []).extend(compare_latent((frames, t), wanted).runs)
        for title, runs in found.items():
            print_runs(title, runs)


def _as_job(method: str, seed: int) -> tuple[float, float]:
    """Seconds from submission to result, and the most GB that the worker was seen to hold."""
    arguments, peak = ["spiral-paper", [(method, seed)]], 0
    job = shared_scheduler().submit(compare_latent, arguments, owner="benchmark", key=method)
    while not job.wait(0.05):
        with suppress(psutil.Error):
            peak = max(peak, sum(one.memory_info().rss for one in psutil.Process().children()))
    if job.state != "done":
        raise RuntimeError(job.error)
    return job.seconds, peak / 1e9


def speed(seed: int) -> None:
    print_header("Measure", "Target", "Measured")
    with tempfile.TemporaryDirectory() as folder:
        with running_app(Path(folder)) as url, chromium() as browser, Tab(browser, url) as tab:
            tab.open("latent")
            started = time.perf_counter()
            tab.click("Find equations")
            tab.wait_for("Forecast of the unseen frames")
            seconds = time.perf_counter() - started
        print_row("Quick preset, click to forecast, nothing cached", "60 s", f"{seconds:.0f} s")
        os.environ["EQUISCOPE_HOME"] = folder
        started = time.perf_counter()
        PATTERNS["spiral-paper"].frames()
        print_row("Paper size: simulation", "60 s", f"{time.perf_counter() - started:.0f} s")
        for method in LATENT_METHODS:
            seconds, memory = _as_job(method, seed)
            print_row(f"Paper size: {method}", "180 s, 3 GB", f"{seconds:.0f} s, {memory:.1f} GB")


def main() -> None:
    parser = option_parser(__doc__, trials=3)
    parser.add_argument("--speed", action="store_true")
    parser.add_argument("--part", choices=("all", "spiral", "others"), default="all")
    options = parser.parse_args()
    seeds = trial_seeds(options)
    if options.speed:
        speed(seeds[0])
    else:
        accuracy(seeds, options.part)


if __name__ == "__main__":
    main()
