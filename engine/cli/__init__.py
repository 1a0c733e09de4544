"""The `equiscope` command. A subcommand is a module with `add_parser`, listed in `_COMMANDS`."""

import argparse
import errno
import io
import os
import sys
from collections.abc import Sequence

from engine import extras
from engine.cli import app, discover, read, study, symmetry
from engine.cli.flags import Parser, attach_dashed_values
from engine.cli.output import printable
from engine.errors import InputError

__all__ = ["main"]

_COMMANDS = (discover, read, symmetry, study)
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


def _handle(options: argparse.Namespace) -> int | None:
    """At a terminal, offer to install a package that the command turns out to need."""
    try:
        return options.handle(options)
    except InputError as error:
        extra = extras.wanted_by(str(error))
        if not (extra and extras.can_install() and sys.stdin.isatty() and sys.stderr.isatty()):
            raise
        question = f"{extra.absence}. It takes {extra.size}. Install it now? [y/N] "
        print(question, end="", file=sys.stderr, flush=True)
        if sys.stdin.readline().strip().lower() not in ("y", "yes"):
            raise
    extras.install(
        extra, lambda step: print(f"{step.fraction:4.0%} {step.message}", file=sys.stderr)
    )
    return options.handle(options)


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows gives files and pipes a code page. Any encoding may lack a name's letters.
            narrow = stream.encoding.startswith("cp") and not stream.isatty()
            stream.reconfigure(encoding="utf-8" if narrow else None, errors="backslashreplace")
    try:
        given = sys.argv[1:] if arguments is None else arguments
        options = build_parser().parse_args(attach_dashed_values(given))
        status = _handle(options) or 0
        sys.stdout.flush()
        return status
    except InputError as error:
        print(f"equiscope: error: {printable(error)}", file=sys.stderr)
        return _BAD_INPUT
    except KeyboardInterrupt:
        print("equiscope: stopped.", file=sys.stderr)
        return _INTERRUPTED
    except OSError as error:
        # Windows reports a closed pipe as an invalid argument.
        closed_on_windows = error.errno == errno.EINVAL and error.filename is None
        if not isinstance(error, BrokenPipeError) and not closed_on_windows:
            raise
        # Python flushes again on exit, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
