"""`equiscope discover`: equations from files. Its options are those of `load` and `discover`."""

import argparse
import json
import sys
from dataclasses import fields
from typing import Any

from engine import discover, load_symmetry
from engine.cli.flags import add_setting, flag_of, given_settings, split_commas
from engine.cli.output import print_json, print_warnings, printable
from engine.cli.read import add_reading_options, read_files, reading_record
from engine.data.readers import Reading
from engine.errors import InputError, quoted
from engine.formulas.printing import formula_text, sum_text
from engine.methods.registry import DEFAULT_METHOD, METHODS, find_method
from engine.methods.result import Result

_ALL_DIGITS = 17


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
    group.add_argument("--degree", type=int, help="the highest power in the library")
    group.add_argument("--functions", nargs="+", action="extend", help="any of exp, sin and cos")
    group.add_argument("--terms", nargs="+", action="extend", help="further formulas")
    group.add_argument("--threshold", type=float, help="(default: chosen from the data)")
    group.add_argument("--order", type=int, help="2 if only positions were measured")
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
    plain = ("method", "degree", "threshold", "order", "seed", "check")
    keywords = {name: given[name] for name in plain if name in given}
    keywords |= {n: split_commas(given[n]) for n in ("functions", "terms") if n in given}
    if "symmetry" in given:
        keywords["symmetry"] = given_symmetry(given["symmetry"].strip())
    return keywords | given_settings(options, method.settings)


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
        "warnings": result.warnings,
        "details": result.details,
        "seconds": result.seconds,
        "reading": reading_record(reading),
    }


def handle(options: argparse.Namespace) -> None:
    keywords = _keywords(options)
    reading = read_files(options)
    result = discover(reading.data, **keywords)
    if options.json:
        print_json(result_record(result, reading))
        return
    summary = f"Read {reading.facts['Size']}. Time: {reading.facts['Time']}."
    if result.symmetry is not None:
        summary += f" Symmetry: {result.symmetry.describe()}."
    print(printable(summary), file=sys.stderr)
    print(printable(result.to_text()), flush=True)
    print_warnings(result.warnings)
