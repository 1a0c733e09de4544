"""The law of gravity and the planets' masses from JPL's positions, beside no structure."""

import argparse
import time
from pathlib import Path

from benchmarks.common import print_header, print_row
from engine import discover
from engine.lessons.planets import ACCEPTED, Weighing, positions

EXAMPLE_FOLDER = Path(__file__).resolve().parents[1] / "assets" / "examples"


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    masses = [f"error of {name}'s mass" for name in ACCEPTED]
    print_header("structure", "fitted exponent", *masses, "largest misfit", "CPU seconds")
    for structure in ("bodies", None, "none"):
        started = time.process_time()
        result = discover(positions(EXAMPLE_FOLDER), structure=structure, verdict=False)
        seconds, cells = time.process_time() - started, ["none"] * (1 + len(ACCEPTED))
        if result.structure == "bodies":
            found = Weighing(result)
            errors = (ACCEPTED[name] / ratio - 1 for name, ratio in found.ratios.items())
            exponent = "not fitted" if found.exponent is None else f"{found.exponent:.6f}"
            cells = [exponent, *(f"{error:+.3%}" for error in errors)]
        assert result.replay is not None
        print_row(structure or "not stated", *cells, f"{result.replay.misfit.max():.2%}", seconds)


if __name__ == "__main__":
    main()
