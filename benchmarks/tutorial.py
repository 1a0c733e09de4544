"""Follow docs/tutorial.md in a real browser, and take its pictures."""

import tempfile
from pathlib import Path

from PIL import Image

from benchmarks.browser import ROOT, Tab, chromium, running_app

PICTURES = ROOT / "docs" / "pictures"


def follow(tab: Tab, folder: Path) -> None:
    def picture(name: str) -> None:
        tab.page.mouse.move(0, 0)
        tab.settle()
        path = folder / f"tutorial-{name}.png"
        tab.screenshot(path, whole=False)
        Image.open(path).quantize(method=Image.Quantize.MAXCOVERAGE).save(path, optimize=True)

    tab.open("data")
    tab.click("Upload a file")
    tab.upload(ROOT / "assets" / "examples" / "hanging-spring.csv")
    picture("data")

    tab.go("Discover")
    tab.wait_for("Use the time from")
    picture("poor")
    tab.main.get_by_text("Use the time from").click()
    tab.wait_for("Firm")
    picture("firm")

    tab.go("Forecast")
    tab.wait_for("Error on held-out data")
    picture("forecast")


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as scratch,
        running_app(Path(scratch)) as url,
        chromium() as browser,
        Tab(browser, url) as tab,
    ):
        follow(tab, PICTURES)


if __name__ == "__main__":
    main()
