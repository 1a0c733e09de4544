"""Other people's files load with no more than the choices that their owners would make."""

import os
from pathlib import Path

import pytest

from engine import load

ANGLE = "Angle, Ch 1+2 (rad)"
HEATERS = ["input Heater 1", "input Heater 2"]


@pytest.mark.parametrize(
    ("name", "options", "columns", "runs", "samples"),
    [
        ("hudson-bay-lynx-hare.csv", {}, ["Lynx", "Hare"], 1, 21),
        ("vonKarman_a.dat", {"states": [1, 2, 9]}, ["x1", "x2", "x9"], 1, 3000),
        ("SinglePendulumDataForParameterEstimation.mat", {}, ["Y_id1", "Y_id2"], 4, 36668),
        ("paramecium.csv", {}, ["Volume_Species1", "Volume_Species2"], 3, 63),
        ("indomethacin.csv", {}, ["conc"], 6, 66),
        ("heater-step.csv", {"states": "T1"}, ["T1", "input Q1"], 1, 800),
        ("mesotrione.xlsx", {"sheet": "2"}, ["meso", "MNBA", "AMBA"], 1, 12),
        ("mesotrione.xlsx", {}, ["Value"], 1, 10),
        ("table-tennis.csv", {}, ["x1", "x2", "x3"], 1, 74),
        ("two-heaters.txt", {"states": 3}, ["Temperature 1", *HEATERS], 1, 201),
        ("phone-toss.csv", {}, [f"Gyroscope {axis} (rad/s)" for axis in "xyz"], 1, 882),
        ("yeast.csv", {}, ["yeast"], 1, 19),
        ("pinene.csv", {}, ["pinene", "dipentene", "alloocimene", "pyronene", "dimer"], 1, 9),
        ("influenza.csv", {"states": "in_bed"}, ["in_bed"], 1, 14),
        ("cooling.csv", {"states": "Sensor 1", "start": 350, "end": 1300}, ["Sensor 1"], 1, 447),
        ("piston.xlsx", {}, ["x", "y"], 1, 582),
        ("torsion-friction.csv", {"states": ANGLE, "only_runs": 1, "start": 2}, [ANGLE], 1, 197),
        ("oscilloscope.csv", {}, ["x2"], 1, 2500),
        (
            "phone-pendulum.csv",
            {"states": "z", "start": 3, "end": 9},
            ["Rotation z (rad/s)"],
            1,
            290,
        ),
        ("falling-balls.xlsx", {}, ["Height (m)", "Velocity (m/s)"], 2, 88),
        ("two-rc-stages.csv", {}, ["ADC", "input DAC"], 1, 3001),
        ("pendulum-degrees.txt", {"step": 0.001, "start": 0.3}, ["x1"], 1, 4700),
        ("torsion-friction.csv", {"states": ANGLE}, [ANGLE], 10, 2403),
        (
            "cascaded-tanks.csv",
            {"states": "yEst", "inputs": "uEst"},
            ["yEst", "input uEst"],
            1,
            1024,
        ),
    ],
)
def test_measured_files(name, options, columns, runs, samples):
    folder = os.environ.get("EQUISCOPE_OUTSIDE_DATA") or pytest.skip("No outside data.")
    data = load(Path(folder) / name, **options)
    assert data.names + [f"input {name}" for name in data.inputs] == columns
    assert (data.run_count, data.sample_count) == (runs, samples)
