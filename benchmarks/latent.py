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
from engine.evaluation.latent import LatentRun, compare_latent, runs_to_make
from engine.jobs import shared_scheduler
from engine.methods.latent import LATENT_METHODS
from engine.methods.latent.settings import STARTS
from engine.systems.patterns import PATTERNS
from engine.systems.reaction_diffusion import square_grid

NOISE = 0.05
NONLINEAR = (("relaxation", 2), ("settling", 2), ("settling", 3))
_FRAMES = 3000


def with_noise(frames: Array, random: np.random.Generator) -> Array:
    return frames + random.normal(0, NOISE * np.sqrt(frames.var(axis=0).mean()), frames.shape)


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
        for key, pattern in PATTERNS.items()
        if pattern.formula is not None and key not in dict(NONLINEAR)
    }
    for title, make in {**makers, "Random texture": texture, "Random profile": profile}.items():
        t = np.arange(_FRAMES) * 0.05 * 2 ** random.uniform(-1.5, 1.5)
        yield title, with_noise(make(t[:, None, None]), random), t * 10 ** random.uniform(-3, 3)


def is_linear_rotation(run: LatentRun) -> bool:
    """Only z₁' = −a z₂, z₂' = b z₁, with a and b of one sign."""
    first, second = ({str(t): c for t, c in row.items()} for row in run.result.model.coefficients)
    return list(first) == ["z2"] and list(second) == ["z1"] and first["z2"] * second["z1"] < 0


def cells(runs: list[LatentRun]) -> Iterator[str]:
    """Each method's median error, with its worst in brackets; then the constrained rotations."""
    for method in LATENT_METHODS:
        errors = [run.errors.mean() for run in runs if run.method == method]
        worst = f" ({max(errors):.2%})" if len(errors) > 1 else ""
        yield f"{np.median(errors):.2%}{worst}"
    rotations = [is_linear_rotation(run) for run in runs if run.method == "equiv-sindy-ae"]
    yield f"{sum(rotations)} of {len(rotations)}"


def accuracy(seeds: list[int], part: str) -> None:
    print_header("Frames", *LATENT_METHODS, "Linear rotation")
    if part in ("all", "spiral"):
        for start in STARTS:
            runs = compare_latent("spiral-paper", runs_to_make(LATENT_METHODS, seeds), start=start)
            print_row(f"Paper's spiral, {start} start", *cells(runs.runs))
    if part in ("all", "others"):
        found: dict[str, list[LatentRun]] = {}
        for seed in seeds:
            for title, frames, t in drawn_patterns(seed):
                wanted = runs_to_make(LATENT_METHODS, [seed])
                found.setdefault(title, []).extend(compare_latent((frames, t), wanted).runs)
        for title, own in found.items():
            print_row(title, *cells(own))
    if part in ("all", "nonlinear"):
        for key, degree in NONLINEAR:
            pattern, own = PATTERNS[key], []
            for seed in seeds:
                frames = with_noise(pattern.frames(), np.random.default_rng(seed))
                wanted = runs_to_make(LATENT_METHODS, [seed])
                own += compare_latent((frames, pattern.t), wanted, degree=degree).runs
            print_row(f"{pattern.title}, degree {degree}", *cells(own))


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
    print_header("Measure", "Measured")
    with tempfile.TemporaryDirectory() as folder:
        with running_app(Path(folder)) as url, chromium() as browser, Tab(browser, url) as tab:
            tab.open("latent")
            started = time.perf_counter()
            tab.click("Find equations")
            tab.wait_for("Forecast of the unseen frames")
            seconds = time.perf_counter() - started
        print_row("Quick preset, click to forecast, nothing cached", f"{seconds:.0f} s")
        os.environ["EQUISCOPE_HOME"] = folder
        started = time.perf_counter()
        PATTERNS["spiral-paper"].frames()
        print_row("Paper size: simulation", f"{time.perf_counter() - started:.0f} s")
        for method in LATENT_METHODS:
            seconds, memory = _as_job(method, seed)
            print_row(f"Paper size: {method}", f"{seconds:.0f} s, {memory:.1f} GB")


def main() -> None:
    parser = option_parser(__doc__, trials=3)
    parser.add_argument("--speed", action="store_true")
    parser.add_argument("--part", choices=("all", "spiral", "others", "nonlinear"), default="all")
    options = parser.parse_args()
    seeds = trial_seeds(options)
    if options.speed:
        speed(seeds[0])
    else:
        accuracy(seeds, options.part)


if __name__ == "__main__":
    main()
