"""`auto` on three measured data sets, in the folder named by EQUISCOPE_OUTSIDE_DATA."""

import os
from pathlib import Path

import numpy as np

from engine import discover, load
from engine.arrays import Array
from engine.methods.result import Result


def lynx_and_hare(folder: Path) -> Result:
    return discover(load(folder / "hudson-bay-lynx-hare.csv"), degree=2)


def pendulum(folder: Path) -> Result:
    data = load(folder / "SinglePendulumDataForParameterEstimation.mat", names=["theta", "omega"])
    return discover(data, functions=["sin", "cos"])


def cylinder_wake(folder: Path, degree: int) -> tuple[Result, Array]:
    """The model, and its limit cycle's relative error in amplitude and in frequency."""
    data = load(folder / "vonKarman_a.dat", states=[1, 2, 9])
    result = discover(data, symmetry=np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 0]]), degree=degree)
    forecast = result.simulate(data.x[0][0], data.t[0])
    return result, np.abs(_limit_cycle(forecast) / _limit_cycle(data.x[0]) - 1)


def _limit_cycle(x: Array) -> Array:
    late = x[-len(x) // 5 :, 0] + 1j * x[-len(x) // 5 :, 1]
    return np.array([np.abs(late).mean(), np.angle(late[1:] / late[:-1]).mean()])


def main() -> None:
    folder = Path(os.environ["EQUISCOPE_OUTSIDE_DATA"])
    print(lynx_and_hare(folder), pendulum(folder), sep="\n\n")
    for degree in (2, 3):
        result, errors = cylinder_wake(folder, degree)
        print(f"\n{result}\namplitude off by {errors[0]:.1%}, frequency by {errors[1]:.1%}")


if __name__ == "__main__":
    main()
