"""`equiscope learn`, which saves a symmetry for use on other data, and `equiscope symmetries`."""

import argparse
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Any

from engine import discover, invariants_of, learn_symmetry, save_symmetry, symmetries_of
from engine.cli.flags import add_settings, given_settings
from engine.cli.output import print_json, print_warnings, printable
from engine.cli.read import add_reading_options, read_files
from engine.cli.study import is_file
from engine.data.preparation import prepare
from engine.data.trajectories import Trajectories
from engine.errors import InputError, quoted, require_seed, require_whole
from engine.formulas.printing import sum_text
from engine.symmetry.laligan import LaliganSettings, LearnedSymmetry
from engine.systems.catalogue import SYSTEMS
from engine.systems.datasets import simulate_dataset

_ALL_DIGITS = 12  # so that a printed quantity, given back as a symmetry, is still exact


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "learn",
        help="learn a symmetry from plentiful data, to use on other data",
        usage="equiscope learn FILE [FILE ...] --out SYMMETRY.json [options]",
        description="Learn a symmetry with LaLiGAN, print its formula and save it. Use it with "
        "'equiscope discover OTHER --symmetry SYMMETRY.json'. In place of files, name a built-in "
        f"system to simulate: {', '.join(SYSTEMS)}.",
    )
    group = parser.add_argument_group("learning")
    group.add_argument("--out", required=True, metavar="SYMMETRY.json", help="the file to write")
    group.add_argument("--order", type=int, default=1, help="2 if only positions were measured")
    group.add_argument("--seed", type=int, default=0, help="(default 0)")
    add_settings(group, LaliganSettings)
    add_reading_options(parser)
    parser.set_defaults(handle=learn)

    parser = commands.add_parser(
        "symmetries",
        help="list the symmetries and conserved quantities of equations",
        usage="equiscope symmetries EQUATIONS | FILE [FILE ...] [options]",
        description="List the symmetries and conserved quantities of typed equations, such as "
        "\"x' = v; v' = -sin(x)\", or of those that auto finds in data files. Each line can be "
        "given to --symmetry.",
    )
    add_reading_options(parser)
    parser.set_defaults(handle=derive)


def _data(options: argparse.Namespace) -> Trajectories:
    if (given := " ".join(options.files)) in SYSTEMS and not Path(given).is_file():
        return simulate_dataset(SYSTEMS[given], seed=getattr(options, "seed", 0)).train
    return read_files(options).data


def learn(options: argparse.Namespace) -> None:
    if not options.out.lower().endswith(".json"):
        raise InputError(
            f"--symmetry knows a file by its .json, so add that to {quoted(options.out)}."
        )
    if not Path(options.out).parent.is_dir():
        raise InputError(f"The folder of {quoted(options.out)} does not exist. Make it first.")
    require_whole("The order", options.order, 1, 2)
    require_seed(options.seed)
    data, settings = (
        prepare(_data(options), options.order),
        given_settings(options, LaliganSettings),
    )
    learned = learn_symmetry(data, "laligan", options.seed, **settings)
    assert isinstance(learned, LearnedSymmetry) and learned.quality is not None
    save_symmetry(learned, options.out)
    formula = learned.closed_form and learned.closed_form.text
    if options.json:
        print_json(
            {
                "names": learned.names,
                "closed_form": formula,
                "objective": learned.settings.objective,
                "quality": asdict(learned.quality),
                "warnings": learned.warnings,
            }
        )
        return
    if formula:
        print(printable(formula), flush=True)
    use = "every method that takes a symmetry" if formula else "equiv-sindy-r and equiv-gp-r"
    summary = (
        f"Saved {options.out}, {'with' if formula else 'without'} a closed form: it suits {use}."
    )
    print(printable(summary), file=sys.stderr)
    print_warnings(learned.warnings)


def derive(options: argparse.Namespace) -> None:
    text = " ".join(options.files)
    typed = "=" in text and not any(map(is_file, options.files))
    equations = text if typed else discover(_data(options))
    symmetries = [symmetry.text for symmetry in symmetries_of(equations)]
    quantities = [sum_text(quantity, _ALL_DIGITS) for quantity in invariants_of(equations)]
    warnings = [] if isinstance(equations, str) else equations.warnings
    if options.json:
        found = {"symmetries": symmetries, "invariants": quantities, "warnings": warnings}
        print_json({"equations": str(equations), **found})
        return
    if not typed:
        print(printable(equations), file=sys.stderr)
    for line in [*symmetries, *(f"conserve: {quantity}" for quantity in quantities)]:
        print(printable(line))
    if not (symmetries or quantities):
        print("No symmetry was found but the flow, and no conserved quantity.", file=sys.stderr)
    print_warnings(warnings)
