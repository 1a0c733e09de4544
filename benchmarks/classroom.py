"""Ten users move a slider every few seconds while an eleventh runs a study."""

import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from benchmarks.app_speed import SLIDERS
from benchmarks.browser import Tab, chromium, running_app
from benchmarks.common import option_parser, print_header, print_row

TARGET_SECONDS = 2.0
# Each tab times its own redraws, so that the moves need not wait for one another.
_RECORD = """key => {
    const drawn = () => document.querySelector(`.st-key-${key} .scatterlayer`)?.innerHTML;
    let before, moves = [];
    window.redraws = [];
    addEventListener('keydown', event => {
        before = drawn();
        moves.push(event.timeStamp);
    }, true);
    setInterval(() => {
        if (!moves.length || !drawn() || drawn() === before) return;
        redraws.push(...moves.map(moved => (performance.now() - moved) / 1000));
        moves = [];
    }, 50);
}"""


def seat(tab: Tab, number: int, seed: int) -> None:
    """On one of the pages with a slider, with data that no other user has."""
    page, label, chart = SLIDERS[number % len(SLIDERS)]
    path = "" if page == "Home" else page.lower()
    tab.open(f"{path}?system=oscillator&runs=1&seed={seed + number}")
    for _ in range(1 + number // len(SLIDERS) if page == "Home" else 0):
        tab.click("New data")
    tab.main.get_by_role("slider", name=label).focus()
    tab.page.evaluate(_RECORD, chart)


def saved_fits(folder: Path) -> int:
    return sum(path.read_bytes().count(b"\n") for path in folder.rglob("trials.csv"))


def main() -> None:
    parser = option_parser(__doc__, trials=10)
    parser.add_argument("--tabs", type=int, default=10)
    parser.add_argument("--every", type=float, default=4.0, help="seconds between one user's moves")
    options = parser.parse_args()
    print(f"seed {options.seed}, {options.tabs} tabs, {options.trials} moves each\n", flush=True)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        url, browser = stack.enter_context(running_app(folder)), stack.enter_context(chromium())
        owner, *tabs = (stack.enter_context(Tab(browser, url)) for _ in range(options.tabs + 1))
        for number, tab in enumerate(tabs):
            seat(tab, number, options.seed)
        owner.open("study")
        owner.fill("Trials", 2000)
        owner.main.get_by_text("Start the study").click()
        owner.main.get_by_text("Wilson").wait_for()
        fits = saved_fits(folder)
        moves = np.random.default_rng(options.seed).uniform(
            -0.25, 0.25, (options.trials, len(tabs))
        )
        moves += np.arange(options.trials)[:, None] + np.arange(len(tabs)) / len(tabs) + 0.25
        started = time.monotonic()
        for place in np.argsort(moves, axis=None):
            wait = started + options.every * moves.flat[place] - time.monotonic()
            owner.page.wait_for_timeout(1000 * max(wait, 0))
            tabs[place % len(tabs)].page.keyboard.press("ArrowRight")
        pace = (time.monotonic() - started) / options.trials
        fits = saved_fits(folder) - fits
        owner.page.wait_for_timeout(5000)
        times = [seconds for tab in tabs for seconds in tab.page.evaluate("redraws")]
        faults = "[data-testid=stException], [data-testid=stAlertContentError]"
        errors = sum(tab.page.locator(faults).count() for tab in (owner, *tabs))
        errors += (folder / "server.log").read_text().count("Traceback")
    print_header("What", "Target", "Measured")
    print_row("Errors", 0, errors)
    quick = sum(seconds <= TARGET_SECONDS for seconds in times)
    print_row(f"Redraws within {TARGET_SECONDS:g} s", "95%", f"{quick} of {moves.size}")
    print_row("Median and 95th percentile (s)", "", np.percentile(times, [50, 95]).round(2))
    print_row("Seconds between one user's moves", options.every, pace)
    print_row("Fits that the study finished meanwhile", "", fits)


if __name__ == "__main__":
    main()
