"""`equiscope study`: many trials of several methods, saved to a folder as they finish."""

import argparse
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from engine.cli.discover import given_symmetry
from engine.cli.flags import flag_of, split_commas
from engine.cli.output import print_json, print_warnings, printable
from engine.cli.read import add_reading_options, read_files
from engine.data.trajectories import Trajectories
from engine.errors import InputError, counted, quoted, require_whole, unknown_choice
from engine.explore.setup import Setup
from engine.explore.tables import Row, cell_text
from engine.explore.workspace import Workspace
from engine.exports.spreadsheets import table_csv
from engine.jobs import core_count
from engine.methods.registry import METHODS
from engine.progress import Progress, Reporter
from engine.storage.atomic import replacing
from engine.studies import paper, tables
from engine.studies.contenders import parse_contender
from engine.studies.duration import expected_seconds, rough_duration
from engine.studies.plan import Plan
from engine.studies.planning import plan_study
from engine.studies.presets import PRESETS, SIZES, preset_plan
from engine.studies.runner import MAX_WORKERS, run_study
from engine.studies.summary import Summary
from engine.symmetry.base import Symmetry
from engine.symmetry.parsing import as_symmetry
from engine.systems.catalogue import SYSTEMS

_USUAL_TRIALS = 20  # a share of successes to about ±0.2, in seconds
_SET_BY_PRESETS = (
    *("methods", "noise", "runs", "samples", "step", "noise_kind", "lowest_start"),
    *("highest_start", "symmetry", "degree", "functions", "terms", "threshold", "order"),
    "families",
)


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "study",
        help="measure how often each method succeeds",
        usage="equiscope study SYSTEM --out DIR [options]",
        description="Measure how often each method succeeds. SYSTEM is typed equations, data "
        f"files to resample, or one of: {', '.join(SYSTEMS)}. With --preset it is one of: "
        f"{', '.join(PRESETS)}. The same command resumes a study that was stopped.",
    )
    add = parser.add_argument_group("the study").add_argument
    several: dict[str, Any] = {"nargs": "+", "action": "extend", "metavar": "A,B"}
    add("--out", required=True, metavar="DIR", help="the folder for settings and results")
    add("--methods", help="each with any settings, as in equiv-sindy-r:loss=fgie", **several)
    add("--noise", help="noise levels, such as 0.1,0.3", **several)
    add("--runs", help="numbers of trajectories", **several)
    add("--samples", help="lengths of a trajectory", **several)
    add("--trials", type=int, help=f"for each combination (default {_USUAL_TRIALS})")
    add("--seed", type=int, default=0, help="another seed draws other data (default 0)")
    add("--preset", choices=SIZES, help="repeat an experiment of the paper, in this size")
    add("--workers", type=int, help="local processes (default: one a core)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler instead")
    add = parser.add_argument_group("the fits", "Each defaults to the system's own.").add_argument
    add("--symmetry", help="as for discover, or none; search and laligan learn in each trial")
    add("--degree", type=int, help="the highest power in the library")
    add("--functions", help="any of exp, sin and cos", **several)
    add("--terms", help="further formulas", **several)
    add("--families", help="have auto choose its terms, from these", **several | {"nargs": "*"})
    add("--threshold", help="a number, or auto to choose it from the data")
    add("--order", type=int, help="2 if the files hold only positions")
    add = parser.add_argument_group(
        "simulation", "--step is the time between samples."
    ).add_argument
    add("--noise-kind", help="additive or multiplicative")
    add("--lowest-start", help="for typed equations: one number, or one a state")
    add("--highest-start", help="likewise")
    add_reading_options(parser)
    parser.set_defaults(handle=handle)


def handle(options: argparse.Namespace) -> None:
    plan, data = (_preset(options), None) if options.preset else _own_plan(options)
    workers = core_count() if options.workers is None else options.workers
    require_whole("The number of workers", workers, 1, MAX_WORKERS)
    if options.scheduler and options.workers is not None:
        print_warnings(["--workers is not used with --scheduler: the cluster has its own."])
    _announce(plan, 1 if options.scheduler else workers)
    summary = run_study(
        plan,
        options.out,
        data,
        workers=workers,
        scheduler=options.scheduler,
        warn=lambda sentence: print_warnings([sentence]),
        progress=_reporter(),
    )
    records = tables.summary_records(summary)
    print_json({"results": records}) if options.json else print_results(summary)
    with replacing(Path(options.out) / "summary.csv") as file:
        file.write(table_csv(records).encode())
    print_warnings(tables.failure_notes(summary))


def _preset(options: argparse.Namespace) -> Plan:
    for name in _SET_BY_PRESETS:
        if getattr(options, name, None) is not None:
            raise InputError(f"A preset sets {flag_of(name)} itself. Leave one of the two out.")
    return preset_plan(" ".join(options.files), options.preset, options.seed, options.trials)


def _own_plan(options: argparse.Namespace) -> tuple[Plan, Trajectories | None]:
    space = _subject(options)
    setup, upload = space.setup, space.upload
    for name in ("degree", "order", "noise_kind", "lowest_start", "highest_start"):
        if (value := getattr(options, name)) is not None:
            setattr(setup, name, value)
    if setup.order != 1 and upload is None:
        raise InputError(
            "--order is for data files: a simulation has all its states. Leave it out."
        )
    if options.functions is not None:
        setup.functions = split_commas(options.functions)
    if options.terms is not None:
        setup.terms = ", ".join(split_commas(options.terms))
    if (options.degree, options.functions, options.terms) != (None, None, None):
        setup.open_library = False
    if options.families is not None:
        setup.open_library, setup.families = True, split_commas(options.families)
    if options.threshold is not None:
        automatic = options.threshold == "auto"
        setup.threshold = None if automatic else _numbers("threshold", [options.threshold])[0]
    if hasattr(options, "step") and upload is None:
        setup.step = _numbers("step", [options.step])[0]
    choices: dict[str, Any] = {}
    for name, field, kind in (
        ("noise", "noises", float),
        ("runs", "runs", int),
        ("samples", "samples", int),
    ):
        if (words := getattr(options, name)) is not None:
            choices[field] = _numbers(name, split_commas(words), kind)
    if options.symmetry is not None:
        names = upload.names(setup.order) if upload else setup.simulated_system().names
        choices |= _symmetry_choices(options.symmetry.strip(), names)
    symmetry = choices.get("symmetry", setup.symmetry)
    usual = ["auto", "sindy", *(["equiv-sindy-c"] if symmetry not in ("", "laligan") else [])]
    if setup.structure:
        usual.insert(0, f"auto:structure={setup.structure}")
    if learned := choices.get("learned"):
        # A symmetry from other data is judged against the same methods without it.
        usual = ["auto", "auto:symmetry=none"][: 1 + bool(learned.closed_form)]
        usual += ["equiv-sindy-r", "equiv-sindy-r:weight=0"]
    methods = tuple(map(parse_contender, split_commas(options.methods or usual)))
    if not symmetry and options.symmetry is None and any(_regularises(c.method) for c in methods):
        choices["symmetry"] = "laligan"  # as the paper does where it knows no symmetry
    trials = _USUAL_TRIALS if options.trials is None else options.trials
    plan = plan_study(setup, upload, methods=methods, trials=trials, seed=options.seed, **choices)
    return plan, upload.data if upload else None


def _regularises(method: str) -> bool:
    return method in METHODS and METHODS[method].symmetry == "penalty"


def _subject(options: argparse.Namespace) -> Workspace:
    given, space = " ".join(options.files), Workspace()
    if given in SYSTEMS:
        return Workspace(Setup.for_system(given))
    exists = any(name == "-" or is_file(name) for name in options.files)
    if "=" in given and not exists:
        space.setup.start_afresh("typed")
        space.setup.equations = given
    elif exists or Path(given).suffix:
        space.use_upload(read_files(options).data, Path(options.files[0]).name)
    elif given in PRESETS:
        raise InputError(f"{quoted(given)} is a preset. Add --preset quick or --preset full.")
    else:
        raise unknown_choice("system or file", given, SYSTEMS)
    return space


def is_file(name: str) -> bool:
    try:
        return Path(name).exists()
    except OSError:  # typed equations can be longer than any file's name
        return False


def _numbers(
    name: str, words: Sequence[str], kind: Callable[[str], Any] = float
) -> tuple[Any, ...]:
    try:
        return tuple(map(kind, words))
    except ValueError:
        wanted = "whole numbers" if kind is int else "numbers, such as 0.1"
        raise InputError(
            f"{flag_of(name)} takes {wanted}, not {quoted(','.join(words))}."
        ) from None


def _symmetry_choices(text: str, names: Sequence[str]) -> dict[str, Any]:
    given = given_symmetry(text)
    if isinstance(given, Symmetry):
        return {"symmetry": "learned", "learned": given}
    if isinstance(given, str):
        return {"symmetry": "" if given == "none" else given}
    return {"symmetry": as_symmetry(given, names).describe()}


def _announce(plan: Plan, workers: int) -> None:
    duration = rough_duration(expected_seconds(plan, workers))
    users = [contender.key for contender in plan.methods if plan.symmetry_of(contender)]
    symmetry = (
        f" Symmetry for {', '.join(users)}: {plan.symmetry}." if plan.symmetry and users else ""
    )
    cores = counted(workers, "core")
    message = f"{plan.title}: {plan.fit_count:,} fits, about {duration} on {cores}.{symmetry}"
    print(printable(message), file=sys.stderr, flush=True)


def _reporter() -> Reporter:
    """A line that rewrites itself on a terminal, and a line now and then in a log."""
    terminal, last = sys.stderr.isatty(), float("-inf")

    def report(progress: Progress) -> None:
        nonlocal last
        over = progress.fraction == 1
        if over or time.monotonic() > last + (0.2 if terminal else 30):
            last = time.monotonic()
            end = "\r" if terminal and not over else "\n"
            print(progress.message.ljust(70 * terminal), end=end, file=sys.stderr, flush=True)

    return report


def print_results(summary: Summary) -> None:
    plan = summary.plan
    for condition in plan.conditions:
        _print_table(tables.condition_text(condition), tables.results_table(summary, condition))
        for contender in plan.methods if plan.source == "upload" else ():
            _print_table(contender.label, tables.stability_table(summary, contender, condition))
    if plan.preset in PRESETS:
        preset = PRESETS[plan.preset]
        if rows := paper.comparison_table(summary):
            _print_table(f"Beside the paper ({preset.source})", rows)
            print(paper.MEASURE_NOTE)
        if preset.finding:
            print(f"\nThe paper's finding: {preset.finding}")
        print("\nDifferences of protocol:", *preset.differences, sep="\n- ")


def _print_table(title: str, rows: list[Row]) -> None:
    """As Markdown, without the columns that are empty."""
    if not rows:
        return
    rows = tables.filled_columns(rows)
    cells = [list(rows[0]), *(list(map(cell_text, row.values())) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    print(printable(f"\n{title}\n"))
    for line in cells:
        print(printable("| " + " | ".join(map(str.ljust, line, widths)) + " |"))
