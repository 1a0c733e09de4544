"""How soon Against noise and the slowest lessons fill in, in a browser on a fresh server."""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import psutil

from benchmarks.browser import Tab, chromium, running_app
from benchmarks.common import print_header, print_row

_PATIENCE_MS = 900_000  # a study gives way to all other work on the machine
_FIRST_CURVE = """() => document.querySelector('.st-key-noise-success .js-plotly-plot')
    ?._fullData?.some(trace => [...trace.y].filter(Number.isFinite).length > 1)"""


def processor_seconds() -> float:
    """Of the server, with the processes that it has started and seen end."""
    children = psutil.Process().children()
    [server] = (child for child in children if "engine.launcher" in " ".join(child.cmdline()))
    return float(sum(server.cpu_times()[:4]))


def stopwatch() -> Callable[[str], None]:
    started, used = time.perf_counter(), processor_seconds()
    return lambda what: print_row(what, time.perf_counter() - started, processor_seconds() - used)


def against_noise(tab: Tab) -> None:
    tab.open("discover")
    tab.click("WSINDy")
    lap = stopwatch()
    tab.main.get_by_role("button", name="Against noise").click()
    tab.page.wait_for_function(_FIRST_CURVE, polling=50)
    lap("Against noise: the first curve")
    tab.main.get_by_text("draws at each level").wait_for()
    lap("Against noise: all draws")


def lesson(tab: Tab, page: str) -> None:
    lap = stopwatch()
    tab.open(page)
    lap(f"/{page}: every frame")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("lessons", "study"))
    only = parser.parse_args().only
    with (
        tempfile.TemporaryDirectory() as scratch,
        running_app(Path(scratch)) as url,
        chromium() as browser,
        Tab(browser, url, (1280, 720)) as tab,
    ):
        tab.page.set_default_timeout(_PATIENCE_MS)
        tab.open()
        print_header("What", "Seconds", "The server's processor seconds")
        for page in ("lesson_transfer", "lesson_orbit") if only != "study" else ():
            lesson(tab, page)
        if only != "lessons":
            against_noise(tab)
    print(f"\nLoad in the last five minutes: {psutil.getloadavg()[1]:.1f}")


if __name__ == "__main__":
    main()
