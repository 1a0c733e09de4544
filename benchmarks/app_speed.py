"""How long the app keeps a user waiting, measured in a real browser, and the memory it needs."""

import contextlib
import os
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import psutil

from benchmarks.browser import Tab, chromium, running_app
from benchmarks.common import option_parser, print_header, print_row, trial_seeds

# A page, and a slider to hold or a picture to drag in.
HELD = (
    ("", "Noise"),
    ("symmetry", "Move along the group"),
    ("symmetry", "β₁"),
    ("discover", "portrait"),
    ("forecast", "forecast-phase"),
    ("forecast", "Time"),
    ("lesson_symmetry", "Amount"),
    ("lesson_unknowns", "right"),
    ("lesson_noise", "Noise"),
    ("lesson_approximate", "How wrong"),
    ("lesson_search", "Noise"),
    ("lesson_transfer", "Noise"),
    ("lesson_orbit", "Exponent"),
)
_HELD_SECONDS = 2.0
_PICTURES = ".stage .room > svg, .scatterlayer"
_FIRST_VISIT = """(function look() {
    if (document.querySelector('h1')) window.textAt ??= performance.now();
    if (document.querySelector('.stage g[data-label] path')) window.drawnAt = performance.now();
    else requestAnimationFrame(look);
})()"""
# Counts the screen's frames in which a picture has changed since the frame before.
_COUNT_CHANGES = """pictures => {
    const count = window.changes = {frames: 0, first: null, from: null};
    let changed = false;
    const observer = new MutationObserver(records => {
        changed ||= records.some(({target}) => target.closest(pictures));
    });
    observer.observe(document.body, {subtree: true, attributeFilter: ['d', 'transform', 'x', 'y']});
    for (const name of ['pointerup', 'keydown'])
        addEventListener(name, event => count.from ??= event.timeStamp, true);
    (function look() {
        if (changed) count.frames++, count.first ??= performance.now();
        changed = false;
        if (window.changes === count) requestAnimationFrame(look);
        else observer.disconnect();
    })();
}"""


def visit(tab: Tab) -> tuple[float, float]:
    """Seconds from asking for Home to its text, and from its text to its pictures."""
    tab.page.add_init_script(_FIRST_VISIT)
    tab.page.goto(tab.url, wait_until="commit")
    text, drawn = tab.page.wait_for_function("window.drawnAt && [textAt, drawnAt]").json_value()
    return text / 1000, (drawn - text) / 1000


def hold(tab: Tab, control: str, sent: list[object]) -> tuple[float, int]:
    """New pictures a second while the hand goes to and fro, and the messages to the server."""
    picture = tab.main.locator(f'[data-slot="{control}"] .room rect')
    handle = picture if picture.count() else tab.main.get_by_role("slider", name=control)
    box, mouse = handle.bounding_box(), tab.page.mouse
    assert box is not None

    def go_to(step: int) -> None:
        share = 0.05 + 0.9 * abs(step % 10 - 5) / 5
        mouse.move(box["x"] + share * box["width"], box["y"] + 0.4 * box["height"])

    go_to(step := 0)
    mouse.down()
    tab.page.evaluate(_COUNT_CHANGES, _PICTURES)
    before, started = len(sent), time.perf_counter()
    while (elapsed := time.perf_counter() - started) < _HELD_SECONDS:
        go_to(step := step + 1)
    frames, messages = tab.page.evaluate("changes.frames"), len(sent) - before
    tab.page.evaluate("changes = null")
    mouse.up()
    tab.settle()
    return frames / elapsed, messages


def answer_time(tab: Tab, act: Callable[[], object]) -> float:
    """Seconds from a press to the first new picture."""
    tab.page.evaluate(_COUNT_CHANGES, _PICTURES)
    act()
    seconds = tab.page.wait_for_function("changes.first && changes.first - changes.from")
    tab.page.evaluate("changes = null")
    tab.settle()
    return float(seconds.json_value()) / 1000


def other_controls(tab: Tab) -> dict[tuple[str, str], Callable[[int], object]]:
    """By page and name, what a user does in each trial."""
    main, mouse = tab.main, tab.page.mouse

    def slide(label: str, trial: int) -> None:
        box = main.get_by_test_id("stSlider").filter(has_text=label).first.bounding_box()
        assert box is not None
        mouse.click(box["x"] + (0.2 + 0.03 * trial) * box["width"], box["y"] + box["height"] - 20)

    def press(texts: Sequence[str], trial: int) -> None:
        main.get_by_text(texts[trial % len(texts)], exact=True).first.click()

    return {
        ("data", "noise"): lambda trial: slide("Noise", trial + 3),
        ("symmetry", "another symmetry"): partial(
            press, ["Half turn", "Uniform scaling", "Rotation"]
        ),
        ("discover", "a method"): partial(press, ["WSINDy"]),
        ("discover", "a term"): lambda trial: main.locator("button.term").nth(trial % 4).click(),
        ("forecast", "horizon"): partial(slide, "Horizon"),
    }


def peak_memory(tab: Tab) -> float:
    """Resident gigabytes of the server and its workers, on the paper's Lotka-Volterra set."""
    port = tab.url.rpartition(":")[2]
    server = next(child for child in psutil.Process().children() if port in child.cmdline())
    peak, done = 0, threading.Event()

    def watch() -> None:
        nonlocal peak
        while not done.wait(0.1):
            with contextlib.suppress(psutil.Error):
                family = [server, *server.children(recursive=True)]
                peak = max(peak, sum(process.memory_info().rss for process in family))

    threading.Thread(target=watch, daemon=True).start()
    tab.open("discover?system=lotka-volterra")
    tab.main.get_by_role("button", name="Discover").click()
    tab.main.locator(".cards .thumbnail").nth(1).wait_for(timeout=600_000)
    tab.go("Forecast")
    done.set()
    return peak / 1e9


def main() -> None:
    parser = option_parser(__doc__, trials=9)
    parser.add_argument("--only", choices=("visit", "held", "other", "memory"))
    options = parser.parse_args()
    query, trials = f"?system=oscillator&runs=1&seed={trial_seeds(options)[0]}", options.trials
    with (
        tempfile.TemporaryDirectory() as folder,
        running_app(Path(folder)) as url,
        chromium() as browser,
        Tab(browser, url, (1280, 720)) as tab,
    ):
        sent: list[object] = []
        tab.page.on("websocket", lambda stream: stream.on("framesent", lambda x: sent.append(x)))
        if options.only in (None, "visit"):
            visits = []
            for _ in range(trials):
                with Tab(browser, url, (1280, 720)) as stranger:
                    visits.append(visit(stranger))
            print_header("First visit to Home", "Median (s)", "Worst (s)")
            for what, times in zip(
                ("Text", "Pictures, after it"), np.transpose(visits), strict=True
            ):
                print_row(what, float(np.median(times)), float(times.max()))
        if options.only in (None, "held"):
            print_header("Held control", "Pictures a second", "Messages to the server")
            for page, control in HELD:
                tab.open(page + query)
                print_row(f"/{page}: {control}", *hold(tab, control, sent))
        if options.only in (None, "other"):
            print_header("Other control", "Median (s)", "Worst (s)")
            for (page, name), act in other_controls(tab).items():
                tab.open(page + query)
                waits = [answer_time(tab, partial(act, trial)) for trial in range(trials)]
                print_row(f"/{page}: {name}", float(np.median(waits)), max(waits))
        if options.only in (None, "memory"):
            print(f"\nMemory with 2 million samples: {peak_memory(tab):.2f} GB")
        print(
            f"Load in the last five minutes: {psutil.getloadavg()[1]:.1f} on {os.cpu_count()} cores"
        )


if __name__ == "__main__":
    main()
