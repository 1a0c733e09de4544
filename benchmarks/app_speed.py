"""How long the app keeps a user waiting, measured in a real browser, and the memory it needs."""

import contextlib
import tempfile
import threading
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import Browser

from benchmarks.browser import Tab, chromium, running_app
from benchmarks.common import option_parser, print_header, print_row, trial_seeds

# Page, slider, and the last chart on the page that the slider changes.
SLIDERS = (
    ("Home", "Noise", "home-equiv-sindy-c"),
    ("Data", "Noise", "phase-portrait"),
    ("Symmetry", "Move along the group", "symmetry-picture"),
    ("Forecast", "Horizon", "forecast-error"),
)
_DRAWN = """key => [...document.querySelectorAll(`.st-key-${key} .scatterlayer path`)]
    .map(path => path.getAttribute('d') + path.getAttribute('transform')).join()"""
_NOTE_EQUATIONS = """(function look() {
    if (document.querySelector('.katex-display')) window.typeset ??= performance.now();
    else requestAnimationFrame(look);
})()"""
_WATCH = f"""key => {{
    const drawn = {_DRAWN}, before = drawn(key);
    window.redrawn = new Promise(resolve => document.addEventListener('pointerup', () => {{
        const released = performance.now();
        const look = () => drawn(key) && drawn(key) !== before
            ? resolve(performance.now() - released) : requestAnimationFrame(look);
        look();
    }}, {{once: true, capture: true}}));
}}"""


def first_result(tab: Tab) -> tuple[float, float]:
    """From asking for the page to its equations, and to its charts as well."""
    tab.page.goto("about:blank")
    tab.page.add_init_script(_NOTE_EQUATIONS)
    started = time.perf_counter()
    tab.page.goto(tab.url, wait_until="commit")
    tab.page.wait_for_function(f"key => window.typeset && ({_DRAWN})(key)", arg=SLIDERS[0][2])
    whole = time.perf_counter() - started
    return tab.page.evaluate("typeset") / 1000, whole


def first_visit(browser: Browser, url: str) -> tuple[float, float]:
    with Tab(browser, url) as tab:
        return first_result(tab)


def print_times(what: str, target: float, times: Sequence[float]) -> None:
    print_row(f"{what} (s)", target, float(np.median(times)), max(times))


def slider_move(tab: Tab, label: str, chart: str, share: float) -> float:
    """From letting go of the slider, at `share` of its length, to the chart's new picture."""
    slider = tab.main.get_by_test_id("stSlider").filter(has_text=label).first
    box = slider.bounding_box()
    thumb = slider.get_by_test_id("stSliderThumbValue").locator("..").bounding_box()
    assert box is not None and thumb is not None
    level, mouse = thumb["y"] + thumb["height"] / 2, tab.page.mouse
    tab.page.evaluate(_WATCH, chart)
    mouse.move(thumb["x"] + thumb["width"] / 2, level)
    mouse.down()
    mouse.move(box["x"] + share * box["width"], level)
    mouse.up()
    seconds = tab.page.evaluate(
        "Promise.race([redrawn, new Promise(r => setTimeout(r, 3e4, 3e4))])"
    )
    tab.settle()
    return seconds / 1000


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
    tab.go("Data")
    tab.choose("System", "Lotka-Volterra")
    tab.go("Discover")
    tab.main.get_by_role("button", name="Discover").click()
    tab.main.get_by_text("coefficient RMSE").nth(1).wait_for()
    tab.go("Forecast")
    done.set()
    return peak / 1e9


def main() -> None:
    options = option_parser(__doc__, trials=9).parse_args()
    generator = np.random.default_rng(trial_seeds(options))
    # Each move goes to a position that the app has not drawn before.
    shares = generator.permutation(np.linspace(0.4, 0.95, options.trials))
    with (
        tempfile.TemporaryDirectory() as folder,
        running_app(Path(folder)) as url,
        chromium() as browser,
    ):
        print_header("What", "Target", "Median", "Worst")
        equations, charts = zip(*(first_visit(browser, url) for _ in shares), strict=True)
        print_times("First visit: equations", 3, equations)
        print_times("First visit: charts too", 3, charts)
        with Tab(browser, url) as tab:
            tab.open()
            print_times("Later visits: both", 3, [first_result(tab)[1] for _ in shares])
            for page, label, chart in SLIDERS:
                tab.go(page)
                times = [slider_move(tab, label, chart, share) for share in shares]
                print_times(f"{page}: {label}", 0.5, times)
            print_row("Memory with 2 million samples (GB)", 1, "", peak_memory(tab))


if __name__ == "__main__":
    main()
