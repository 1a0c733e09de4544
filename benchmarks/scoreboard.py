"""How often `auto` is right on every set of trials, beside another commit on the same data.

    python -m benchmarks.scoreboard --quick --against HEAD~1

`p` is the chance that the trials lost would outnumber those gained as much, if nothing had changed.
"""

import importlib
import inspect
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
import zlib
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import binom

from benchmarks.common import option_parser, print_header, print_row, trial_seeds
from benchmarks.trials import SETS, Trial
from engine import InputError, discover

Outcome = dict[str, Any]

_ROOT = Path(__file__).resolve().parents[1]
_QUICK_SHARE = 5  # the quick form takes every fifth system of each set


def run_trial(trial: Trial) -> Outcome:
    """A refusal counts as a miss."""
    request = dict(trial.request)
    weighs_structures = "structure" in inspect.signature(discover).parameters
    if not weighs_structures and request.get("structure") in (None, "none"):
        request = {key: request[key] for key in request.keys() - {"structure", "parts"}}
    started = time.process_time()
    try:
        result = discover(trial.data, **request)
    except InputError as error:
        return {"right": False, "law": str(error), "seconds": time.process_time() - started}
    return {
        "seconds": time.process_time() - started,
        "right": bool(trial.is_right(result)),
        "law": str(result),
        "level": result.trust and result.trust.level,
        "check": result.details.get("symmetry check"),
        "symmetry": result.symmetry and str(result.symmetry),
        "structure": getattr(result, "structure", None),
    }


def outcomes(options: Namespace, seeds: list[int]) -> Iterator[Outcome]:
    for title, trials in SETS.items():
        readable = trials.seeded or "EQUISCOPE_OUTSIDE_DATA" in os.environ
        if not (readable and re.search(options.sets, title)):
            continue
        names = [name for name in trials.names if re.search(options.only, name)]
        for name in names[options.seed % _QUICK_SHARE :: _QUICK_SHARE] if options.quick else names:
            for seed in seeds if trials.seeded else [0]:
                own_seed = (seed + zlib.crc32(name.encode())) % 2**31
                outcome = run_trial(trials.draw(name, own_seed))
                yield {"set": title, "name": name, "seed": seed, **outcome}


def run_at_commit(commit: str, options: Namespace) -> list[Outcome]:
    """Today's trials, run by that commit's engine."""
    with tempfile.TemporaryDirectory() as folder:
        archive, saved = Path(folder, "engine.zip"), Path(folder, "outcomes.jsonl")
        subprocess.run(["git", "archive", "-o", archive, commit, "engine"], cwd=_ROOT, check=True)
        shutil.unpack_archive(archive, folder)
        shutil.copytree(_ROOT / "benchmarks", Path(folder, "benchmarks"))
        flags = [f"--{key}={getattr(options, key)}" for key in ("seed", "trials", "sets", "only")]
        flags += ["--quick"] * options.quick
        command = [sys.executable, "-m", "benchmarks.scoreboard", *flags, f"--save={saved}"]
        subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
        return read_outcomes(saved)


def read_outcomes(path: Path) -> list[Outcome]:
    return [json.loads(line) for line in path.read_text(encoding="utf-8").splitlines()]


def print_board(now: list[Outcome], before: list[Outcome]) -> None:
    earlier = {(each["set"], each["name"], each["seed"]): each["right"] for each in before}
    columns = ("trials", "right", "before", "gained", "lost", "p", "firm", "firm but wrong")
    print_header("set", *columns, "contradicted", "median s", "worst s", "misses")
    for title in dict.fromkeys(each["set"] for each in now):
        own = [each for each in now if each["set"] == title]
        keys = [((title, each["name"], each["seed"]), each["right"]) for each in own]
        pairs = [(earlier[key], right) for key, right in keys if key in earlier]
        gained, lost = pairs.count((False, True)), pairs.count((True, False))
        change = [gained, lost, float(binom.sf(lost - 1, gained + lost, 0.5))]
        firm = [each["right"] for each in own if each.get("level") == "firm"]
        seconds = [each["seconds"] for each in own]
        print_row(
            title,
            len(own),
            float(np.mean([each["right"] for each in own])),
            *([float(np.mean([was for was, _ in pairs])), *change] if pairs else [""] * 4),
            len(firm),
            firm.count(False),
            sum(each.get("check") == "contradicted" for each in own),
            float(np.median(seconds)),
            max(seconds),
            "; ".join(dict.fromkeys(each["name"] for each in own if not each["right"])),
        )


def main() -> None:
    parser = option_parser(__doc__, trials=1)
    parser.add_argument("--quick", action="store_true", help="a fifth of the systems")
    parser.add_argument("--sets", default="", help=f"a pattern for any of: {', '.join(SETS)}")
    parser.add_argument("--only", default="", help="a pattern for the names of the systems")
    parser.add_argument("--against", help="a commit, or a file that --save wrote")
    parser.add_argument("--save", type=Path, default=os.devnull, help="a file for each outcome")
    parser.add_argument("--without", help="a rule about sensors to switch off, to see its worth")
    options = parser.parse_args()
    if options.without:  # imported here, since older commits lack the table
        importlib.import_module("engine.inference.sensors").RULES.pop(options.without)
    now, before = [], []
    with options.save.open("w", encoding="utf-8") as file:
        for outcome in outcomes(options, trial_seeds(options)):
            print(json.dumps(outcome), file=file, flush=True)
            now.append(outcome)
    if other := options.against:
        before = (
            read_outcomes(Path(other)) if Path(other).is_file() else run_at_commit(other, options)
        )
    print_board(now, before)


if __name__ == "__main__":
    main()
