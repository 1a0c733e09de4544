"""Retyping `auto`'s law of each recording with named constants and no guesses: does the typed model
reach the same fit, and how fast? The folder of recordings is named by EQUISCOPE_OUTSIDE_DATA."""

import os
import re
import time
from pathlib import Path

import numpy as np

from benchmarks.common import option_parser, print_header, print_row
from benchmarks.measured import RECORDINGS, STRUCTURED, Recording
from engine import InputError, Trajectories, discover
from engine.inference.replay import unbroken_replay
from engine.methods.model_library import model_of
from engine.methods.result import Result

_AS_GOOD = 1.05  # a ratio of root-mean-square residuals; the two weight their samples differently
_SECONDS = 10.0
_TORSION = RECORDINGS["torsion with friction"]
EVERY_RECORDING = {
    **RECORDINGS,
    **STRUCTURED,
    "torsion, ten runs": Recording(_TORSION.file, [], _TORSION.options | {"only_runs": None}),
    "cascaded tanks": Recording(
        "cascaded-tanks.csv", [], {"states": "yEst", "inputs": "uEst", "step": 4}
    ),
    "influenza": Recording("influenza.csv", [], {"states": "in_bed"}),
    "pinene": Recording("pinene.csv", []),
    "cylinder wake": Recording("vonKarman_a.dat", [], {"states": [1, 2, 9]}),
}


def parametrisations(result: Result) -> list[str]:
    """The law as "Edit this model" writes it, and with its positive constants in turn as a square
    and as a reciprocal, as in w² and 1/tau. Neither has a guess."""
    *lines, hints = model_of(result).splitlines()
    positive = [name for name, value in re.findall(r"(\w+) ~ ([^;]+)", hints) if float(value) > 0]
    shapes = {name: f"(1/{name})" if k % 2 else f"({name}^2)" for k, name in enumerate(positive)}
    changed = [
        re.sub(r"\w+", lambda word: shapes.get(word[0], word[0]), line) if "=" in line else line
        for line in lines
        if not line.endswith(" by run")
    ]
    by_run = [line for line in lines if line.endswith(" by run")]
    return ["\n".join(lines), "\n".join(changed + by_run)]


def residual_ratio(data: Trajectories, typed: Result, found: Result) -> float:
    """The geometric mean over the columns. If only one of the two replays was cut into stretches,
    both are solved in one piece."""
    replays = [each.replay for each in (typed, found) if each.replay]
    if len({sum(map(len, played.restarts)) for played in replays}) > 1 and not found.run_constants:
        pairs = zip((typed, found), replays, strict=True)
        replays = [unbroken_replay(data, r.names, r.equations, own.starts) for r, own in pairs]
    return float(np.sqrt(np.exp(np.log((1 - replays[0].r2) / (1 - replays[1].r2)).mean())))


def retype(data: Trajectories, found: Result, seed: int) -> list[float]:
    """The ratio and the seconds of each parametrisation."""
    figures = []
    for text in parametrisations(found):
        started = time.process_time()
        try:
            typed = discover(data, model=text, seed=seed, verdict=False)
        except InputError:
            typed = None
        seconds = time.process_time() - started
        figures += [residual_ratio(data, typed, found) if typed else np.inf, seconds]
    return figures


def main() -> None:
    parser = option_parser(__doc__, trials=1)
    parser.add_argument("--only", default="", help="a pattern for the recordings' names")
    options, folder = parser.parse_args(), Path(os.environ["EQUISCOPE_OUTSIDE_DATA"])
    print(f"seed {options.seed}\n")
    print_header("recording", "residual beside auto's", "s", "with squares and reciprocals", "s")
    rows = []
    for name, recording in EVERY_RECORDING.items():
        if re.search(options.only, name):
            data = recording.load(folder)
            rows.append(retype(data, discover(data, verdict=False), options.seed))
            print_row(name, *rows[-1])
    ratios, seconds = np.reshape(rows, (-1, 2)).T
    print(f"\n{(ratios < _AS_GOOD).sum()} of {len(ratios)} reach the fit;", end=" ")
    print(
        f"{(seconds < _SECONDS).sum()} take under {_SECONDS:g} s, the slowest {seconds.max():.1f} s"
    )


if __name__ == "__main__":
    main()
