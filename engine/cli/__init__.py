"""The `equiscope` command. A subcommand is a module with `add_parser`, listed in `_COMMANDS`."""

import argparse
import io
import os
import sys
from collections.abc import Sequence

from engine.cli import app, discover, read, study
from engine.cli.flags import Parser, attach_dashed_values
from engine.cli.output import printable
from engine.errors import InputError

__all__ = ["main"]

_COMMANDS = (discover, read, study)
_BAD_INPUT, _INTERRUPTED, _BROKEN_PIPE = 2, 130, 141


def build_parser() -> argparse.ArgumentParser:
    """Each parser sets `handle`, which takes the parsed options and may return an exit status."""
    parser = Parser(
        prog="equiscope",
        description="Find the differential equations behind noisy trajectories. "
        "With no command, opens the app.",
    )
    app.add_options(parser)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", parser_class=Parser)
    for command in _COMMANDS:
        command.add_parser(commands)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        # Users' names may hold letters that the terminal's encoding lacks.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        given = sys.argv[1:] if arguments is None else arguments
        options = build_parser().parse_args(attach_dashed_values(given))
        status = options.handle(options) or 0
        sys.stdout.flush()
        return status
    except InputError as error:
        print(f"equiscope: error: {printable(error)}", file=sys.stderr)
        return _BAD_INPUT
    except KeyboardInterrupt:
        print("equiscope: stopped.", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:
        # Python flushes again on exit, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
