"""Ten users move a slider every few seconds while an eleventh runs a study.

They do so twice: as tabs of Chromium on this machine, and as users with machines of their own.
"""

import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from playwright.sync_api import Browser
from websockets.sync.client import connect

from benchmarks.app_speed import SLIDERS
from benchmarks.browser import Tab, chromium, running_app
from benchmarks.common import option_parser, print_header, print_row
from benchmarks.remote_user import RemoteUser
from engine.arrays import Array

TARGET_SECONDS = 2.0
_FAULTS = "[data-testid=stException], [data-testid=stAlertContentError]"
# Each tab times its own redraws, so that the moves need not wait for one another.
_RECORD = """key => {
    let moves = [];
    window.redraws = [];
    addEventListener('keydown', event => moves.push(event.timeStamp), true);
    new MutationObserver(changes => {
        if (!moves.length || !changes.some(c => c.target.closest(`.st-key-${key} .scatterlayer`)))
            return;
        const answered = moves.splice(0);
        requestAnimationFrame(() =>
            redraws.push(...answered.map(moved => (performance.now() - moved) / 1000)));
    }).observe(document.body, {subtree: true, attributeFilter: ['d', 'transform']});
}"""


def place_of(number: int, seed: int) -> tuple[str, str, int]:
    """A user's page, its query, and the presses of New data that give Home data of its own."""
    page = SLIDERS[number % len(SLIDERS)][0].lower()
    query = f"system=oscillator&runs=1&seed={seed + number}"
    return ("", query, 1 + number // len(SLIDERS)) if page == "home" else (page, query, 0)


def local_tabs(browser: Browser, url: str, moves: Array, seed: int) -> tuple[list[float], int]:
    """The seconds of each redraw, and the errors. `moves` (move, user) are times to move at."""
    with ExitStack() as stack:
        tabs = [stack.enter_context(Tab(browser, url)) for _ in moves.T]
        for number, tab in enumerate(tabs):
            page, query, presses = place_of(number, seed)
            _, label, chart = SLIDERS[number % len(SLIDERS)]
            tab.open(f"{page}?{query}")
            for _ in range(presses):
                tab.click("New data")
            tab.main.get_by_role("slider", name=label).focus()
            tab.page.evaluate(_RECORD, chart)
        started = time.monotonic()
        for place in np.argsort(moves, axis=None):
            time.sleep(max(started + moves.flat[place] - time.monotonic(), 0))
            tabs[place % len(tabs)].page.keyboard.press("ArrowRight")
        time.sleep(5)
        times = [seconds for tab in tabs for seconds in tab.page.evaluate("redraws")]
        return times, sum(tab.page.locator(_FAULTS).count() for tab in tabs)


def remote_users(url: str, moves: Array, seed: int) -> tuple[list[float], int]:
    address = url.replace("http", "ws") + "/_stcore/stream"
    with ExitStack() as stack:
        users = []
        for number in range(moves.shape[1]):
            page, query, presses = place_of(number, seed)
            stream = stack.enter_context(connect(address, proxy=None, max_size=None))
            users.append(RemoteUser(stream, page, query))
            for _ in range(presses):
                users[-1].click("New data")
        started = time.monotonic()

        def use(number: int) -> list[float]:
            times = []
            for moment in moves[:, number]:
                time.sleep(max(started + moment - time.monotonic(), 0))
                times.append(users[number].slide(SLIDERS[number % len(SLIDERS)][1]))
            return times

        with ThreadPoolExecutor(len(users)) as pool:
            times = [seconds for own in pool.map(use, range(len(users))) for seconds in own]
        return times, sum(user.errors for user in users)


def saved_fits(folder: Path) -> int:
    return sum(path.read_bytes().count(b"\n") for path in folder.rglob("trials.csv"))


def main() -> None:
    parser = option_parser(__doc__, trials=8)
    parser.add_argument("--tabs", type=int, default=10)
    parser.add_argument("--every", type=float, default=4.0, help="seconds between one user's moves")
    parser.add_argument("--only", choices=("remote", "local"))
    options = parser.parse_args()
    seed, count = options.seed, options.tabs
    print(f"seed {seed}, {count} users, {options.trials} moves each\n", flush=True)
    moves = np.random.default_rng(seed).uniform(0, 0.5, (options.trials, count))
    moves = options.every * (moves + np.arange(options.trials)[:, None] + np.arange(count) / count)
    with (
        tempfile.TemporaryDirectory() as folder,
        running_app(Path(folder)) as url,
        chromium() as browser,
        Tab(browser, url) as owner,
    ):
        owner.open("study")
        owner.fill("Trials", 2000)
        owner.main.get_by_text("Start the study").click()
        owner.main.get_by_text("Wilson").wait_for()
        targets = "Errors (target: 0)", "Within 2 s (target: 95%)"
        print_header("Browsers", *targets, "Median, 95th percentile (s)", "Study's fits meanwhile")
        for kind in [options.only] if options.only else ["remote", "local"]:
            fits = saved_fits(Path(folder))
            times, errors = (
                local_tabs(browser, url, moves, seed)
                if kind == "local"
                else remote_users(url, moves, seed + count)
            )
            errors += owner.page.locator(_FAULTS).count()
            if "Traceback" in (log := Path(folder, "server.log").read_text()):
                errors += log.count("Traceback")
                print(log)
            quick = f"{sum(seconds <= TARGET_SECONDS for seconds in times)} of {moves.size}"
            spread = np.percentile(times, [50, 95]).round(2)
            print_row(kind, errors, quick, spread, saved_fits(Path(folder)) - fits)


if __name__ == "__main__":
    main()
