"""`equiscope read`: show how files are read. Its options are those of `load`."""

import argparse
import sys
from typing import Any

from engine.cli.flags import add_settings, flag_of, given_settings, split_commas
from engine.cli.output import print_json, print_warnings, printable
from engine.data.readers import Reading, read
from engine.data.readers.options import FileOptions, TimeOptions

_COLUMN_FLAGS = {
    "time": "the column of time, or a date and a clock time",
    "run": "the column that tells runs apart",
    "states": "the columns to find equations for",
    "inputs": "columns that drive the system (default: one named u)",
    "parameters": "columns that are constant within each run, such as a dose",
    "uncertainties": "columns with the standard deviations of states",
    "ignore": "columns to leave out",
    "names": "new names for the states",
}


def add_parser(commands: Any) -> None:
    summary = "show how files are read, without fitting"
    parser = commands.add_parser("read", help=summary, description=summary.capitalize() + ".")
    add_reading_options(parser)
    parser.set_defaults(handle=handle)


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="several files are several runs; - reads a pipe"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    columns = parser.add_argument_group(
        "columns", "By name or 0-based position. Left out: worked out. With no value: none."
    )
    for name, words in _COLUMN_FLAGS.items():
        columns.add_argument(flag_of(name), nargs="*", action="extend", metavar="NAME", help=words)
    window = parser.add_argument_group("window", "Keep start <= t <= end, in every run.")
    window.add_argument("--start", type=float, metavar="TIME", help="the first time to keep")
    window.add_argument("--end", type=float, metavar="TIME", help="the last time to keep")
    group = parser.add_argument_group("reading", "Each is worked out from the file if left out.")
    add_settings(group, TimeOptions)
    add_settings(group, FileOptions)


def read_files(options: argparse.Namespace) -> Reading:
    keywords = given_settings(options, FileOptions) | given_settings(options, TimeOptions)
    keywords |= {"start": options.start, "end": options.end}
    for name in _COLUMN_FLAGS:
        if (words := getattr(options, name)) is not None:
            # The reader splits columns at commas itself, since a name may hold one.
            keywords[name] = split_commas(words) if name == "names" else words
    return read([sys.stdin.buffer if name == "-" else name for name in options.files], **keywords)


def reading_record(reading: Reading) -> dict[str, Any]:
    data = reading.data
    return {
        "runs": data.run_count,
        "samples": data.sample_count,
        "units": data.units,
        "time_unit": data.time_unit,
        "run_names": data.run_names,
        "roles": reading.roles,
        "facts": reading.facts,
        "notes": data.notes,
    }


def handle(options: argparse.Namespace) -> None:
    reading = read_files(options)
    if options.json:
        print_json(reading_record(reading))
        return
    for label, fact in reading.facts.items():
        print(printable(f"{label}: {fact}"))
    print()
    for position, (name, role) in enumerate(reading.roles.items()):
        print(printable(f"{position:>3}  {role:<8} {name}"))
    print_warnings(reading.data.notes)
