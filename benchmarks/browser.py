"""A running app and a real browser to use it with, for benchmarks and tests."""

import os
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from playwright.sync_api import Browser, Locator, sync_playwright

from engine.arrays import Array

ROOT = Path(__file__).resolve().parents[1]
PATIENCE_MS = 90_000
_LAUNCH = "import sys, engine.launcher as l; l.launch(port=int(sys.argv[-1]), open_browser=False)"
_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]
# On a busy machine the server may take seconds to begin a run. A few requests get no answer at all.
_NOTE_REQUESTS = """{
    const send = WebSocket.prototype.send;
    WebSocket.prototype.send = function (message) {
        window.answerDueBy = performance.now() + 10_000;
        this.addEventListener('message', () => { window.answerDueBy = 0; }, {once: true});
        send.call(this, message);
    };
}"""
_SETTLED = """() => {
    const app = document.querySelector('[data-testid=stApp]');
    const busy = '[data-stale=true], [data-testid=stSkeleton], [data-testid=stSpinner], '
        + '.stage[data-busy], .stage.waiting, .working, '
        + '[data-testid=stBidiComponentRegular]:not(:has(.stage))';
    const charts = [...document.querySelectorAll('[data-testid=stPlotlyChart]')];
    const ready = app?.dataset.testScriptState === 'notRunning' && document.querySelector('h1')
        && !document.querySelector(busy) && !(performance.now() < window.answerDueBy)
        && charts.every(chart => !chart.offsetParent || chart.querySelector('.main-svg'));
    if (!ready) window.settledSince = performance.now();
    return performance.now() - window.settledSince > 350;
}"""

_DRAWN = """([slot, label]) => {
    const picture = document.querySelector(`[data-slot="${slot}"]`)?.closest('.stage')
        .stage.contents[slot];
    const layer = picture?.layers.at(
        typeof label === 'number' ? label : picture.layers.findIndex(each => each.label === label));
    if (!layer || typeof label === 'string' && layer.label !== label) return null;
    return Array.from(picture.pointsOf(layer), (share, k) => {
        const [low, high] = picture.head['xy'[k % 2]].range;
        return low + share * (high - low);
    });
}"""


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def running_app(folder: Path, command: Sequence[str] = (), port: int = 0) -> Iterator[str]:
    """Serve the checkout, or run `command` followed by the port. Its files go in `folder`."""
    port = port or free_port()
    log = folder / "server.log"
    with log.open("w") as output:
        server = subprocess.Popen(
            [*(command or [sys.executable, "-c", _LAUNCH]), str(port)],
            cwd=folder if command else ROOT,
            env=os.environ | {"EQUISCOPE_HOME": str(folder / "home")},
            stdout=output,
            stderr=subprocess.STDOUT,
        )
    try:
        deadline = time.monotonic() + PATIENCE_MS / 1000
        while not _listening(port):
            if server.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"The app did not start:\n{log.read_text()}")
            time.sleep(0.1)
        yield f"http://127.0.0.1:{port}"
    finally:
        server.terminate()
        try:
            server.wait(15)
        except subprocess.TimeoutExpired:
            server.kill()


def _listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def chromium() -> Iterator[Browser]:
    path = os.environ.get("EQUISCOPE_BROWSER") or shutil.which("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_QUIET)


class Tab:
    """One user. Each action waits until the app has redrawn; `page` is Playwright's own."""

    def __init__(
        self, browser: Browser, url: str, size: tuple[int, int] = (1366, 768), dark: bool = False
    ) -> None:
        self.url = url
        self.page = browser.new_page(
            viewport={"width": size[0], "height": size[1]}, color_scheme="dark" if dark else "light"
        )
        self.page.set_default_timeout(PATIENCE_MS)
        self.page.add_init_script(_NOTE_REQUESTS)
        self.outside_requests: list[str] = []
        self.page.on("request", lambda request: self._note(request.url))

    def _note(self, address: str) -> None:
        if not address.startswith((self.url, "about:", "data:", "blob:", "file:")):
            self.outside_requests.append(address)

    def __enter__(self) -> "Tab":
        return self

    def __exit__(self, *_: object) -> None:
        self.page.context.close()

    @property
    def main(self) -> Locator:
        return self.page.get_by_test_id("stMain")

    @property
    def text(self) -> str:
        return self.main.inner_text()

    def settle(self) -> None:
        self.page.evaluate("window.settledSince = performance.now()")
        self.page.wait_for_function(_SETTLED, polling=50)
        broken = self.page.locator("[data-testid=stException], .katex-error")
        if broken.count():
            raise AssertionError(f"The page is broken: {broken.first.inner_text()}")

    def open(self, path: str = "") -> None:
        """Load a URL, as a deep link or a reload does."""
        self.page.goto(f"{self.url}/{path}")
        self.settle()

    def go(self, title: str) -> None:
        """Follow a link in the sidebar."""
        self.page.get_by_test_id("stSidebarNav").get_by_text(title, exact=True).click()
        self.settle()

    def click(self, text: str) -> None:
        """Press the button, pill, tab or fold with exactly this text."""
        self.main.get_by_text(text, exact=True).locator("visible=true").first.click()
        self.settle()

    def fill(self, label: str, value: object) -> None:
        field = self.main.get_by_label(label, exact=True).locator("visible=true")
        field.fill(str(value))
        field.blur()
        self.settle()

    def choose(self, label: str, option: str) -> None:
        field = self.main.get_by_role("combobox", name=label)
        field.scroll_into_view_if_needed()
        self.settle()  # scrolling closes an open list
        field.click()
        self.page.get_by_role("option", name=option).first.click()
        self.settle()

    def slide(self, label: str, steps: int) -> None:
        slider = self.main.get_by_role("slider", name=label)
        for _ in range(abs(steps)):
            slider.press("ArrowRight" if steps > 0 else "ArrowLeft")
        self.settle()

    def upload(self, *paths: Path) -> None:
        self.main.locator("input[type=file]").first.set_input_files(paths)
        self.main.get_by_text(paths[0].suffix).first.wait_for()
        self.settle()

    def wait_for(self, text: str) -> None:
        self.main.get_by_text(text).locator("visible=true").first.wait_for()
        self.settle()

    def traces(self, key: str) -> list[dict[str, Any]]:
        """The name and plotted values of each trace in the chart that was shown under `key`."""
        return self.page.wait_for_function(
            """key => document.querySelector(`.st-key-${key} .js-plotly-plot`)?._fullData
                ?.map(t => ({name: t.name, x: [...t.x], y: [...t.y]}))""",
            arg=key,
        ).json_value()

    def drawn(self, slot: str, label: str | int) -> Array:
        """What a stage now draws in a layer with this label or place, as (2, n) in data units."""
        layer = self.page.wait_for_function(_DRAWN, arg=[slot, label]).json_value()
        return np.array(layer, dtype=float).reshape(-1, 2).T

    def point(self, slot: str, across: float, up: float) -> tuple[float, float]:
        """The place on the screen of these shares of a stage picture's axes."""
        frame = self.main.locator(f'[data-slot="{slot}"] .room rect').bounding_box()
        assert frame is not None
        return frame["x"] + across * frame["width"], frame["y"] + (1 - up) * frame["height"]

    def screenshot(self, path: str | Path, whole: bool = True) -> None:
        """Save the window or, with `whole`, all that the page scrolls through."""
        size = self.page.viewport_size
        assert size is not None
        if whole:
            height = self.main.evaluate("main => main.scrollHeight")
            self.page.set_viewport_size({"width": size["width"], "height": height})
            self.settle()
        self.page.screenshot(path=path)
        self.page.set_viewport_size(size)
