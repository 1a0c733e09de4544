"""The presets for the paper's tables and error plots, with the paper's figures beside ours.

Presets on one system draw the same trials, so here they run together and learn each symmetry
once. The figures are those of `equiscope study PRESET --preset full`, with fewer trials.
"""

import copy
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.common import option_parser, print_header, print_row
from engine.studies.contenders import Contender
from engine.studies.paper import REPORTED, comparison_table
from engine.studies.plan import Plan
from engine.studies.presets import GENETIC, PRESETS, preset_plan
from engine.studies.runner import run_study
from engine.studies.summary import Summary


def limited(contender: Contender, most: int) -> Contender:
    slow = contender.method in GENETIC or contender.family == "neural"
    return replace(contender, trials=most) if slow else contender


def joint_plan(plans: list[Plan], slow_trials: int) -> Plan:
    methods = {c.key: limited(c, slow_trials) for plan in plans for c in plan.methods}
    return replace(plans[0], methods=tuple(methods.values()), preset="")


def print_overview(summary: Summary) -> None:
    """One figure a cell: those of all the equations together."""
    plan = summary.plan
    print_header(
        "Method", "Trials", "Right", "In the paper", "Error", "In the paper", "Forecast error"
    )
    for contender in plan.methods:
        tally = summary.tallies[contender.key, plan.conditions[0]]
        paper = REPORTED.get(plan.preset, {}).get(contender.key)
        assert tally.curves is not None
        print_row(
            contender.label,
            tally.count,
            tally.success(),
            paper.success[-1] if paper else "",
            tally.error_per_coefficient(-1, successful=True),
            paper.successful[-1] or "–" if paper else "",
            f"{tally.curves.quantile(0.5)[-1]:.0e}",
        )
    print()


def print_preset(summary: Summary, plan: Plan) -> None:
    part = copy.copy(summary)
    part.plan = plan
    print(f"\n## {PRESETS[plan.preset].title}\n")
    if plan.truth:
        print_overview(part)
    if rows := comparison_table(part):
        print_header(*rows[0])
        for row in rows:
            print_row(*row.values())
        print()
    print_header(
        "Method", "Trials", "Failed", "Diverged", "Early", "Midway", "At the end", "Seconds"
    )
    for contender in plan.methods:
        tally = summary.tallies[contender.key, plan.conditions[0]]
        assert tally.curves is not None
        medians = np.take(tally.curves.quantile(0.5), [2, 12, -1])
        counts = tally.count, tally.failed, tally.curves.diverged
        print_row(contender.label, *counts, *(f"{e:.2g}" for e in medians), tally.seconds.mean)


def main() -> None:
    parser = option_parser(__doc__, trials=10)
    parser.add_argument("--presets", nargs="+", choices=PRESETS, default=list(PRESETS))
    parser.add_argument("--slow-trials", type=int, default=3, help="for genetic and neural methods")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--out", type=Path, help="keep the trials here, so that a run can resume")
    options = parser.parse_args()
    print(f"seed {options.seed}", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        for system in dict.fromkeys(PRESETS[key].system for key in options.presets):
            keys = [key for key in options.presets if PRESETS[key].system == system]
            plans = [preset_plan(key, "full", options.seed, options.trials) for key in keys]
            folder = Path(options.out or scratch) / system
            joint = joint_plan(plans, options.slow_trials)
            summary = run_study(joint, folder, workers=options.workers)
            for plan in plans:
                print_preset(summary, plan)


if __name__ == "__main__":
    main()
