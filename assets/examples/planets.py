"""Writes giant-planets.csv from JPL's ephemeris DE421.

It needs `pip install skyfield-data jplephem`. The app needs neither.
"""

from pathlib import Path

import numpy as np
from jplephem.spk import SPK
from skyfield_data import get_skyfield_data_path

# JPL's numbers. A planet's is the centre of mass of the planet and its moons.
BODIES = {"Sun": 10, "Jupiter": 5, "Saturn": 6, "Uranus": 7, "Neptune": 8}
KM_PER_AU = 149_597_870.7
YEAR_2000, DAYS_A_YEAR = 2_451_545.0, 365.25
TILT = np.radians(23.4392911)  # of the equator against the Earth's orbit


def main() -> None:
    years = np.arange(1900, 2050, 0.25)
    days = YEAR_2000 + (years - 2000) * DAYS_A_YEAR
    cos, sin = np.cos(TILT), np.sin(TILT)
    turn = np.array([[1, 0, 0], [0, cos, sin], [0, -sin, cos]]) / KM_PER_AU
    with SPK.open(Path(get_skyfield_data_path()) / "de421.bsp") as kernel:
        positions = [turn @ kernel[0, number].compute(days) for number in BODIES.values()]
    columns = [f"{axis}_{body}" for body in BODIES for axis in "xyz"]
    header = [
        "# The Sun and the giant planets, from the ephemeris DE421 of NASA's JPL",
        "# Positions in astronomical units from the solar system's centre of mass. Time in years",
        ",".join(["t", *columns]),
    ]
    table, path = np.vstack([years, *positions]).T, Path(__file__).with_name("giant-planets.csv")
    formats = ["%.2f", *["%.7f"] * len(columns)]
    np.savetxt(path, table, formats, ",", header="\n".join(header), comments="")


if __name__ == "__main__":
    main()
