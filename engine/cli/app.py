"""`equiscope` with no command: open the app."""

import argparse
from importlib import metadata

from engine import launcher


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--host", help=f"the address to listen on (default {launcher.DEFAULT_HOST})"
    )
    parser.add_argument(
        "--port", type=int, help=f"(default: the first free one from {launcher.DEFAULT_PORT})"
    )
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser tab")
    parser.add_argument("--version", action="version", version=f"equiscope {_version()}")
    parser.set_defaults(handle=handle)


def _version() -> str:
    try:
        return metadata.version("equiscope")
    except metadata.PackageNotFoundError:
        return "(run from a checkout)"


def handle(options: argparse.Namespace) -> None:
    launcher.launch(options.host, options.port, open_browser=not options.no_browser)
