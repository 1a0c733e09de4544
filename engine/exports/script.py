"""A script that repeats a set-up. Users' text appears in it only inside string literals."""

from collections.abc import Mapping
from dataclasses import asdict

from engine.explore.fitting import Fit
from engine.explore.material import Material
from engine.explore.setup import Setup, parse_numbers
from engine.explore.workspace import Workspace

DATA_FILE = "equiscope-data.csv"
SYMMETRY_FILE = "equiscope-symmetry.json"
_WIDTH = 94  # with its indent, a line stays within 100 columns
_DEFAULTS: dict[str, object] = {
    "functions": [],
    "terms": [],
    "threshold": None,
    "order": 1,
    "seed": 0,
}


def repeat_script(space: Workspace, material: Material, fits: Mapping[str, Fit]) -> str:
    """Python that leaves each method's model in `results`, and prints it.

    It reads an upload from `DATA_FILE` and a learned symmetry from `SYMMETRY_FILE`.
    """
    setup = space.setup
    imports, lines = _simulation(setup) if material.system else _reading(material)
    if setup.use_learned:
        imports.append("load_symmetry")
        lines.append(f"symmetry = load_symmetry({SYMMETRY_FILE!a})")
    else:
        lines.append(f"symmetry = {setup.symmetry.strip() or None!a}")
    lines += ["", "results = {}"]
    for method, fit in fits.items():
        given = space.options(material, method).items()
        options = {
            name: ascii(value) for name, value in given if (name, value) not in _DEFAULTS.items()
        }
        if "symmetry" in options:
            options["symmetry"] = "symmetry"
        if fit.stopped:
            lines.append("# This search was stopped early in the app. Here it runs to its end.")
        lines += _call(f"results[{method!a}] = discover", ["data"], options)
        if fit.picked is not None and not fit.stopped:
            own = f"results[{method!a}]"
            lines.append(f"{own} = {own}.pick({own}.rivals[{fit.picked}])")
    return "\n".join(
        [
            '"""Repeats a set-up of Equiscope. Run it where Equiscope is installed."""',
            "",
            f"from engine import {', '.join(sorted([*imports, 'discover']))}",
            "",
            *lines,
            "",
            "for method, result in results.items():",
            '    readings = (f"{name} = {value}" for name, value in result.readings.items())',
            '    print(method, result, *readings, *result.warnings, "", sep="\\n")',
            "",
        ]
    )


def _simulation(setup: Setup) -> tuple[list[str], list[str]]:
    if setup.source == "typed":
        maker = "typed_system"
        given = [setup.equations, *map(parse_numbers, (setup.lowest_start, setup.highest_start))]
    else:
        maker, given = "find_system", [setup.system]
    settings = {name: ascii(value) for name, value in asdict(setup.data_settings()).items()}
    del settings["validation_runs"], settings["test_runs"]  # they do not affect the training runs
    lines = _call(f"system = {maker}", list(map(ascii, given)), {})
    lines += _call("data = simulate_dataset", ["system"], settings, ".train")
    return [maker, "simulate_dataset"], lines


def _reading(material: Material) -> tuple[list[str], list[str]]:
    data = material.data
    columns = list(range(2 + data.dimension + len(data.inputs)))
    roles = {
        "run": 0,
        "time": 1,
        "states": columns[2 : 2 + data.dimension],
        "inputs": columns[2 + data.dimension :],
    }
    keywords = {role: ascii(value) for role, value in roles.items()}
    keywords["names"] = ascii(data.names)
    lines = _call("data = load", [ascii(DATA_FILE)], keywords)
    if data.time_unit or any(data.units.values()):
        units = {"units": ascii(data.units), "time_unit": ascii(data.time_unit)}
        lines += _call("data = data.replace", [], units)
    return ["load"], lines


def _call(head: str, arguments: list[str], keywords: dict[str, str], tail: str = "") -> list[str]:
    """The lines of a call, broken between its arguments."""
    rows = [""]
    for part in [*arguments, *(f"{name}={value}" for name, value in keywords.items())]:
        if rows[-1] and len(rows[-1]) + len(part) > _WIDTH:
            rows.append("")
        rows[-1] += f"{part}, "
    if len(rows) == 1 and len(head + rows[0] + tail) <= _WIDTH:
        return [f"{head}({rows[0][:-2]}){tail}"]
    return [f"{head}(", *(f"    {row.rstrip()}" for row in rows), f"){tail}"]
