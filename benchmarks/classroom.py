"""Thirty users on machines of their own move a slider every few seconds, while a study runs."""

import re
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil
from websockets.sync.client import connect

from benchmarks.browser import Tab, chromium, running_app
from benchmarks.common import option_parser, print_header, print_row
from benchmarks.remote_user import RemoteUser
from engine.arrays import Array

QUICK_SECONDS = 2.0
# Users take these pages in turn, and the slider there: a widget's label or a stage's control.
SLIDERS = (
    ("", "noise"),
    ("data", "Noise"),
    ("symmetry", "epsilon"),
    ("forecast", "Horizon"),
    ("lesson_noise", "noise"),
)
_FAULTS = "[data-testid=stException], [data-testid=stAlertContentError]"


def remote_users(
    url: str, server: psutil.Process, moves: Array, seed: int
) -> tuple[list[float], int, float]:
    """The seconds of each redraw, the errors, and the server's processor seconds for them all.

    `moves` (move, user) are times to move at.
    """
    address = url.replace("http", "ws") + "/_stcore/stream"
    with ExitStack() as stack:
        users = []
        for number in range(moves.shape[1]):
            page, query = (
                SLIDERS[number % len(SLIDERS)][0],
                f"system=oscillator&runs=1&seed={seed + number}",
            )
            stream = stack.enter_context(connect(address, proxy=None, max_size=None))
            users.append(RemoteUser(stream, page, query))
        started, used = time.monotonic(), sum(server.cpu_times()[:2])

        def use(number: int) -> list[float]:
            times = []
            for moment in moves[:, number]:
                time.sleep(max(started + moment - time.monotonic(), 0))
                times.append(users[number].slide(SLIDERS[number % len(SLIDERS)][1]))
            return times

        with ThreadPoolExecutor(len(users)) as pool:
            times = [seconds for own in pool.map(use, range(len(users))) for seconds in own]
        return times, sum(user.errors for user in users), sum(server.cpu_times()[:2]) - used


def saved_fits(folder: Path) -> int:
    return sum(path.read_bytes().count(b"\n") for path in folder.rglob("trials.csv"))


def main() -> None:
    parser = option_parser(__doc__, trials=8)
    parser.add_argument("--users", "--tabs", type=int, default=30)
    parser.add_argument("--every", type=float, default=4.0, help="seconds between one user's moves")
    options = parser.parse_args()
    seed, count = options.seed, options.users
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
        owner.main.get_by_role("button", name=re.compile("Stop|Cancel")).wait_for()
        fits = saved_fits(Path(folder))
        children = psutil.Process().children()
        server = next(child for child in children if url.endswith(f":{child.cmdline()[-1]}"))
        times, errors, used = remote_users(url, server, moves, seed)
        errors += owner.page.locator(_FAULTS).count()
        if "Traceback" in (log := Path(folder, "server.log").read_text()):
            errors += log.count("Traceback")
            print(log)
        spans = "Median, 95th percentile (s)", "Processor time a move (s)"
        print_header("Errors", "Within 2 s", *spans, "Study's fits", "Load")
        quick = f"{sum(seconds <= QUICK_SECONDS for seconds in times)} of {moves.size}"
        spread, done = np.percentile(times, [50, 95]).round(2), saved_fits(Path(folder)) - fits
        print_row(errors, quick, spread, used / moves.size, done, psutil.getloadavg()[0])


if __name__ == "__main__":
    main()
