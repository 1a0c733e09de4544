"""Use the app in a real browser, and record the README's animation."""

import io
import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.browser import ROOT, Tab, chromium, running_app

ANIMATION = ROOT / "docs" / "pictures" / "tour.gif"
_WIDTH = 960  # about that of a README
_STEP_MS, _PAUSE_MS = 110, 1400


def tour(tab: Tab) -> list[tuple[Image.Image, int]]:
    """Each frame, and for how many milliseconds it stands."""
    frames, mouse = [], tab.page.mouse

    def shoot(duration: int = _STEP_MS) -> None:
        tab.page.wait_for_timeout(200)  # for the picture to glide to its place
        frames.append((Image.open(io.BytesIO(tab.page.screenshot())).convert("RGB"), duration))

    def drag(points: Iterable[tuple[float, float]], duration: int = _STEP_MS) -> None:
        for number, point in enumerate(points):
            mouse.move(*point)
            if number == 0:
                mouse.down()
            shoot(duration)
        mouse.up()
        tab.settle()
        shoot(_PAUSE_MS)

    def slide(label: str, shares: Iterable[float], duration: int = _STEP_MS) -> None:
        box = tab.main.get_by_role("slider", name=label).bounding_box()
        assert box is not None
        drag(((box["x"] + share * box["width"], box["y"] + 10) for share in shares), duration)

    tab.open()
    shoot(_PAUSE_MS)
    slide("Noise", [0.5, 0.3, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6], 3 * _STEP_MS)
    tab.go("Symmetry")
    tab.page.wait_for_timeout(2000)  # the grid collapses
    shoot(_PAUSE_MS)
    slide("Move along the group", np.linspace(0.68, 0.1, 9))
    tab.go("Discover")
    shoot(_PAUSE_MS)
    turns = np.linspace(2.2, 5.2, 10)
    drag(tab.point("portrait", 0.5 + 0.4 * np.cos(a), 0.5 + 0.4 * np.sin(a)) for a in turns)
    tab.click("Back to the replays")
    tab.main.get_by_role("slider", name="Noise").hover()
    tab.settle()  # the other levels are fitted
    slide("Noise", [0.66, 0.44, 0.22, 0.55, 0.78, 0.99, 0.66], 4 * _STEP_MS)
    tab.go("Forecast")
    slide("Time", np.linspace(0.02, 0.5, 22))
    return frames


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as scratch,
        running_app(Path(scratch)) as url,
        chromium() as browser,
        Tab(browser, url, (1280, 720)) as tab,
    ):
        pictures, durations = zip(*tour(tab), strict=True)
    size = _WIDTH, _WIDTH * 720 // 1280
    strip = Image.fromarray(
        np.vstack([one.resize(size, Image.Resampling.LANCZOS) for one in pictures])
    )
    # With one palette for all, a frame stores only the pixels that changed.
    strip = strip.quantize(255, Image.Quantize.MEDIANCUT, dither=Image.Dither.NONE)
    first, *rest = (
        strip.crop((0, y, _WIDTH, y + size[1])) for y in range(0, strip.height, size[1])
    )
    first.save(ANIMATION, save_all=True, append_images=rest, duration=list(durations), loop=0)


if __name__ == "__main__":
    main()
