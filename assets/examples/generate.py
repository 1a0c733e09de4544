"""Writes the simulated example uploads beside this file, with a fixed seed."""

from collections.abc import Callable, Sequence
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import openpyxl
from numpy.typing import NDArray
from scipy.integrate import solve_ivp
from scipy.io import savemat
from scipy.ndimage import gaussian_filter1d

FOLDER = Path(__file__).parent
RANDOM = np.random.default_rng(0)


def measure(slope: Callable, start: Sequence[float], t: NDArray, noise: float) -> NDArray:
    x = solve_ivp(slope, (t[0], t[-1]), start, t_eval=t, rtol=1e-9, atol=1e-9).y.T
    return x + noise * x.std(axis=0) * RANDOM.standard_normal(x.shape)


def write_lines(name: str, lines: Sequence[str]) -> None:
    (FOLDER / name).write_text("\n".join(lines) + "\n", encoding="utf-8")


def predator_prey() -> None:
    t = np.arange(0.0, 360, 2)
    x = measure(lambda _, x: x * [0.1 - 0.005 * x[1], 0.002 * x[0] - 0.08], [70, 12], t, 0.02)
    cells = [[f"{value:.2f}".replace(".", ",") for value in row] for row in x]
    for row in RANDOM.choice(len(t), 7, replace=False):
        cells[row][row % 2] = "n/a"
    rows = [
        f"{date(2024, 1, 15) + timedelta(day):%d.%m.%Y};{prey};{predators};{'rain' * (k % 17 == 3)}"
        for k, (day, (prey, predators)) in enumerate(zip(t, cells, strict=True))
    ]
    title = ["Simulated counts per hectare", "", "Date;prey;predators;Remark"]
    write_lines("predator-prey.csv", title + rows)


def heated_tank() -> None:
    def heater(t: NDArray) -> NDArray:
        return 1 + np.sin(0.7 * t) + 0.5 * np.sin(2.3 * t)

    t = np.arange(400) * 0.05
    x = measure(lambda t, x: heater(t) - x, [3], t, 0.01)[:, 0]
    rows = [f"{a:.2f},{b:.4f},{c:.4f}" for a, b, c in zip(t, x, heater(t), strict=True)]
    write_lines("heated-tank.csv", ["t,x,u", *rows])


def oscillator_runs() -> None:
    book = openpyxl.Workbook()
    book.active.title = "About"
    book.active.append(["A simulated damped oscillator, released three times."])
    sheet = book.create_sheet("Runs")
    sheet.append(["trial", "time", "x", "y"])
    sheet.append([None, "s", "cm", "cm"])
    for label, count, start in (("A", 50, [2, 0]), ("B", 120, [0, -1]), ("C", 400, [-1.5, 1.5])):
        t = np.arange(count) * 0.05
        x = measure(lambda _, x: [-0.1 * x[0] - x[1], x[0] - 0.1 * x[1]], start, t, 0.02)
        for row in np.column_stack([t, x]).round(4).tolist():
            sheet.append([label, *row])
    book.save(FOLDER / "oscillator-runs.xlsx")


def van_der_pol() -> None:
    t = np.arange(800) * 0.025
    x = measure(lambda _, x: [x[1], (1 - x[0] ** 2) * x[1] - x[0]], [0.3, 0], t, 0.002)
    np.savetxt(FOLDER / "van-der-pol.txt", np.column_stack([t, x[:, 0]]), "%8.4f", header="t x")


def lorenz_cells() -> None:
    def lorenz(_: float, state: NDArray) -> list[float]:
        x, y, z = state
        return [10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z]

    times, states = np.empty(2, dtype=object), np.empty(2, dtype=object)
    for k, (count, start) in enumerate(((400, [-8, 7, 27]), (300, [5, 5, 20]))):
        times[k] = np.arange(count) * 0.01
        states[k] = measure(lorenz, start, times[k], 0.01).T.astype(np.float32)
    savemat(FOLDER / "lorenz-cells.mat", {"t": times, "x": states}, do_compression=True)


def hanging_spring() -> None:
    """Pulled down by hand and held, let go at 2 s, and caught at 14 s. In steps of 0.1 mm."""
    t = np.arange(850) * 0.02
    free = (t >= 2) & (t <= 14)
    swing = measure(lambda _, x: [x[1], -28 * (x[0] - 41.5) - 0.22 * x[1]], [35, 0], t[free], 0)
    height = np.interp(
        t, [0, 0.5, 1.3, 2, 14, 14.4, 15.5, 17], [41.5, 41.5, 35, 35, swing[-1, 0], 42, 47, 47.4]
    )
    tremor = gaussian_filter1d(RANDOM.standard_normal(len(t)), 4)
    height += 0.5 * tremor * ~free
    height[free] = swing[:, 0]
    height += 0.04 * RANDOM.standard_normal(len(t))
    rows = [f"{a:.2f},{b:.2f}" for a, b in zip(t, height, strict=True)]
    write_lines(
        "hanging-spring.csv", ["# Simulated motion sensor, 50 Hz", "Time (s),Height (cm)", *rows]
    )


def cooling_cup() -> None:
    """Newton's law, read by a digital thermometer in sixteenths of a degree."""
    t = np.arange(0.0, 3000, 10)
    temperature = measure(lambda _, x: -0.0011 * (x - 21.5), [84], t, 0.003)[:, 0]
    rows = [f"{a:.0f};{round(16 * b) / 16:.2f}" for a, b in zip(t, temperature, strict=True)]
    write_lines("cooling-cup.csv", ["# Simulated thermometer log", "Time (s);T (°C)", *rows])


def oral_dose() -> None:
    """Absorbed from the gut at 1.2 an hour and cleared at 0.17. Only the blood is sampled."""
    t = np.array([0, 0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 8, 12, 24])
    blood = measure(lambda _, x: [-1.2 * x[0], 1.2 * x[0] - 0.17 * x[1]], [10, 0], t, 0)[:, 1]
    blood *= 1 + 0.02 * RANDOM.standard_normal(len(t))
    rows = [f"{a:g},{b:.2f}" for a, b in zip(t, blood, strict=True)]
    write_lines("oral-dose.csv", ["# Simulated assay", "Time (h),C (mg/L)", *rows])


if __name__ == "__main__":
    for write in (
        *(predator_prey, heated_tank, oscillator_runs, van_der_pol, lorenz_cells),
        *(hanging_spring, cooling_cup, oral_dose),
    ):
        write()
