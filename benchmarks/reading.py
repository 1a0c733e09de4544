"""Time and memory of `load` up to its limits, and how soon it refuses what is past them.

Each file is read in a new process. Times are processor seconds, without imports, and memory is the
rise of that process's peak. Needs Linux or macOS, and about 1 GB of temporary files.
"""

import argparse
import gzip
import resource
import secrets
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from benchmarks.common import print_header, print_row
from engine import InputError, load
from engine.data.readers import limits

MB = limits.MEGABYTE


def write_table(path: Path, seed: int, rows: int, states: int, messy: bool = False) -> None:
    """A messy table has a title, timestamps, semicolons, decimal commas and gaps."""
    random = np.random.default_rng(seed)
    steps = np.arange(rows)
    columns = {"time": np.datetime64("2024-01-01T00:00:00") + steps if messy else steps / 100}
    for k in range(states):
        values = random.normal(size=rows).round(9)
        columns[f"x{k + 1}"] = pa.array(values, mask=random.random(rows) < 0.01 * messy)
    pyarrow.csv.write_csv(pa.table(columns), path)
    if messy:
        text = path.read_bytes().translate(bytes.maketrans(b",.", b";,"))
        path.write_bytes(b"Bench log\n" + text.replace(b";;", b";n/a;"))


def write_oversized(path: Path, seed: int) -> None:
    with path.open("wb") as stream:
        stream.truncate(limits.MAX_FILE_BYTES + 1)


def write_too_long(path: Path, seed: int) -> None:
    path.write_bytes(b"1,2\n" * (limits.MAX_ROWS * 11 // 10))


def write_too_wide(path: Path, seed: int) -> None:
    write_table(path, seed, 400_000, 40)


def write_gzip_bomb(path: Path, seed: int) -> None:
    path.write_bytes(gzip.compress(b"1,2\n" * (4 * MB)) * 640)


def write_zip_bomb(path: Path, seed: int) -> None:
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("x.npy", "w") as member,
    ):
        for _ in range(limits.MAX_EXPANDED_BYTES // MB + 1):
            member.write(bytes(MB))


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        MB if sys.platform == "darwin" else 1024
    )


def measure(path: Path) -> tuple[float, float, str]:
    load(b"t,x\n0,1\n1,2\n")
    before, started = peak_megabytes(), time.process_time()
    try:
        outcome = f"{load(path).sample_count:,} samples"
    except InputError as error:
        outcome = str(error).partition(". ")[0]
    return time.process_time() - started, peak_megabytes() - before, outcome


def in_new_process(work: Callable, *arguments: object) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**6))
    parser.add_argument("--rows", type=int, default=5_000_000, help="of the largest table")
    options = parser.parse_args()
    rows = options.rows
    cases: dict[str, Callable[[Path, int], None]] = {
        "3 states, a quarter of the rows": partial(write_table, rows=rows // 4, states=3),
        "3 states": partial(write_table, rows=rows, states=3),
        "2 states, messy": partial(write_table, rows=rows, states=2, messy=True),
        "20 states": partial(write_table, rows=rows // 5, states=20),
        "too large": write_oversized,
        "too many rows": write_too_long,
        "too many states": write_too_wide,
        "gzip of 10 GB": write_gzip_bomb,
        "npz past the limit": write_zip_bomb,
    }
    print(f"seed {options.seed}\n")
    print_header("File", "MB", "Seconds", "Memory, MB", "Outcome")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data"
        for name, write in cases.items():
            # A child inherits its parent's peak, so the parent stays small.
            in_new_process(write, path, options.seed)
            seconds, memory, outcome = in_new_process(measure, path)
            print_row(name, round(path.stat().st_size / MB), seconds, round(memory), outcome)


if __name__ == "__main__":
    main()
