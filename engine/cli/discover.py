"""`equiscope discover`: equations from files. Its options are those of `load` and `discover`."""

import argparse
import json
import shlex
import sys
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from engine import discover, load_symmetry
from engine.cli.flags import add_setting, flag_of, given_settings, split_commas
from engine.cli.output import print_json, print_warnings, printable
from engine.cli.read import add_reading_options, read_files, reading_record
from engine.cli.watching import watched
from engine.data.readers import Reading
from engine.errors import InputError, listed, quoted
from engine.formulas.printing import formula_text, sum_text
from engine.inference.families import FAMILIES
from engine.inference.replay import Replay
from engine.methods.registry import DEFAULT_METHOD, METHODS, find_method
from engine.methods.result import Result
from engine.progress import Progress
from engine.structures.registry import STRUCTURES
from engine.symmetry.parsing import statements_of
from engine.verdict.trust import Remedy

_ALL_DIGITS = 17  # a double is read back exactly from this many


def add_parser(commands: Any) -> None:
    methods = "\n".join(f"  {name:<15} {method.summary}" for name, method in METHODS.items())
    parser = commands.add_parser(
        "discover",
        help="find the equations behind the data in files",
        description=f"Find the equations behind the data in files.\n\nmethods:\n{methods}",
        usage="equiscope discover FILE [FILE ...] [options]",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    group = parser.add_argument_group("discovery", argument_default=argparse.SUPPRESS)
    group.add_argument("--method", default=DEFAULT_METHOD, help="(default %(default)s)")
    group.add_argument(
        "--symmetry",
        help="a generator such as 'x2, -x1'; 'map: ...', 'reverse: ...' or 'conserve: ...'; a "
        "matrix such as [[0,1],[-1,0]]; search; laligan; or a saved symmetry's .json file",
    )
    group.add_argument(
        "--degree", type=int, help="the highest power in the library (default: auto chooses)"
    )
    group.add_argument("--functions", nargs="+", action="extend", help="any of exp, sin and cos")
    group.add_argument("--terms", nargs="+", action="extend", help="further formulas")
    group.add_argument("--threshold", type=float, help="(default: chosen from the data)")
    group.add_argument("--order", type=int, help="2 if only positions were measured")
    group.add_argument("--model", help='equations such as "x\' = -k*x + ?", or a file of them')
    group.add_argument(
        "--structure",
        help=f"what kind of system this is: {', '.join(STRUCTURES)}, or none to use none of them "
        "(default: auto weighs them all)",
    )
    group.add_argument(
        "--parts", nargs="+", action="extend", help="each part's columns, as in x1,y1 x2,y2"
    )
    group.add_argument(
        "--families", nargs="*", action="extend", help=f"limit auto to any of {listed(FAMILIES)}"
    )
    group.add_argument("--unwrap", nargs="+", action="extend", help="angles to make continuous")
    group.add_argument("--clipped", nargs="+", action="extend", help="states with a clipped sensor")
    group.add_argument("--seed", type=int, help="for methods that draw random numbers")
    group.add_argument(
        "--no-check", dest="check", action="store_false", help="do not test a stated symmetry"
    )
    add_reading_options(parser)
    own = parser.add_argument_group("settings of single methods")
    for name, owners in _setting_owners().items():
        record = METHODS[owners[0]].settings
        entry = next(entry for entry in fields(record) if entry.name == name)
        add_setting(own, record, entry, f"({', '.join(owners)})")
    parser.set_defaults(handle=handle)


def _setting_owners() -> dict[str, list[str]]:
    owners: dict[str, list[str]] = {}
    for method in METHODS.values():
        for entry in fields(method.settings):
            owners.setdefault(entry.name, []).append(method.name)
    return owners


def _keywords(options: argparse.Namespace) -> dict[str, Any]:
    """Only what was given, so that the defaults stay those of `discover`."""
    method, given = find_method(options.method), vars(options)
    for name, owners in _setting_owners().items():
        if name in given and method.name not in owners:
            raise InputError(
                f"{flag_of(name)} is a setting of {', '.join(owners)}, not of {method.name}. "
                "Leave it out, or change --method."
            )
    plain = ("method", "degree", "threshold", "order", "seed", "check", "structure")
    keywords = {name: given[name] for name in plain if name in given}
    lists = ("functions", "terms", "families", "unwrap", "clipped")
    keywords |= {name: split_commas(given[name]) for name in lists if name in given}
    if "parts" in given:
        parts = (part for word in given["parts"] for part in statements_of(word))
        keywords["parts"] = [split_commas([part]) for part in parts]
    if "model" in given:
        keywords["model"] = _model_text(given["model"])
    if "symmetry" in given:
        keywords["symmetry"] = given_symmetry(given["symmetry"].strip())
    return keywords | given_settings(options, method.settings)


def _model_text(given: str) -> str:
    if "=" in given:
        return given
    try:
        return Path(given).read_text(encoding="utf-8-sig")
    except (OSError, ValueError):
        raise InputError(
            f"{quoted(given)} is neither a model nor a text file that can be read. Write a model "
            'as "x\' = -k*x", with ; between its lines.'
        ) from None


def given_symmetry(text: str) -> object:
    if text.lower().endswith(".json"):
        return load_symmetry(text)
    if not text.startswith("["):
        return text
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise InputError(
            f"{quoted(text)} is not a matrix. Write its rows as in [[0, 1], [-1, 0]]."
        ) from None


def result_record(result: Result, reading: Reading) -> dict[str, Any]:
    return {
        "method": result.method,
        "names": result.names,
        "inputs": list(reading.data.inputs),
        "equations": [sum_text(equation, _ALL_DIGITS) for equation in result.equations],
        "coefficients": [
            {formula_text(term, _ALL_DIGITS): value for term, value in terms.items()}
            for terms in result.coefficients
        ],
        "symmetry": None if result.symmetry is None else result.symmetry.describe(),
        "structure": result.structure,
        "parts": result.parts,
        "lagrangian": result.lagrangian and sum_text(result.lagrangian, _ALL_DIGITS),
        "warnings": result.warnings,
        "order": result.order,
        "constants": result.constants,
        "constant_errors": result.constant_errors,
        "run_constants": result.run_constants,
        "readings": {name: asdict(reading) for name, reading in result.readings.items()},
        "trust": result.trust and asdict(result.trust),
        "replay": result.replay and _replay_record(result.replay),
        "details": result.details,
        "seconds": result.seconds,
        "reading": reading_record(reading),
    }


def _replay_record(replay: Replay) -> dict[str, Any]:
    return {
        "r2": dict(zip(replay.names, replay.r2, strict=True)),
        "misfit": dict(zip(replay.names, replay.misfit, strict=True)),
        "diverges": replay.diverges,
        "starts": replay.starts,
    }


def _verdict_lines(result: Result) -> list[str]:
    assert result.trust is not None
    trust, levels = result.trust, set(result.trust.states.values())
    each = ", ".join(f"{name}: {level}" for name, level in trust.states.items())
    lines = [result.constant_text(name) for name in result.constants]
    lines += [f"{name} = {reading}" for name, reading in result.readings.items()]
    lines.append(f"verdict: {trust.level}" + f" ({each})" * (len(levels) > 1))
    lines += [f"  {reason}" for reason in trust.reasons]
    return lines + [f"remedy: {remedy.label}: {_as_flags(remedy)}" for remedy in trust.remedies]


def _as_flags(remedy: Remedy) -> str:
    added = [
        f"{flag_of(name)} {shlex.join(map(str, value if isinstance(value, list) else [value]))}"
        for name, value in remedy.options.items()
        if value not in (None, [])
    ]
    dropped = [flag_of(name) for name, value in remedy.options.items() if value in (None, [])]
    return " ".join([*added, *(["without", ", ".join(dropped)] if dropped else [])])


def handle(options: argparse.Namespace) -> None:
    keywords = _keywords(options)
    reading = read_files(options)
    with watched() as progress:
        result = discover(reading.data, progress=progress, **keywords)
        progress(Progress(1.0, "Checking the law against the data and other laws", partial=result))
        result.settled()
    if options.json:
        print_json(result_record(result, reading))
        return
    summary = f"Read {reading.facts['Size']}. Time: {reading.facts['Time']}."
    if result.symmetry is not None:
        summary += f" Symmetry: {result.symmetry.describe()}."
    if sentence := result.details.get("structure"):
        summary += f"\n{sentence}"
    if result.lagrangian is not None:
        summary += f"\nL = {sum_text(result.lagrangian)}"
    print(printable(summary), file=sys.stderr)
    print(printable(result.to_text()), flush=True)
    print(printable("\n".join(_verdict_lines(result))), file=sys.stderr)
    spoken = result.trust.reasons if result.trust else []
    print_warnings(warning for warning in result.warnings if warning not in spoken)
