"""Are the errors honest? On the laboratory's recordings, how often a 95% interval holds the truth.
On the same experiments with white noise alone, also how wide the intervals are.

`auto` counts where it finds the true terms. A typed model is given them, each with a constant.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import sympy

from benchmarks.common import option_parser, print_header, print_row, trial_seeds
from benchmarks.laboratory import EXPERIMENTS, record
from engine import InputError, discover
from engine.evaluation.forms import score_form
from engine.formulas.printing import formula_text
from engine.formulas.terms import terms_of
from engine.methods.result import Result, Uncertainty

Interval = tuple[float, float, float]
"""An estimate, its standard error, and the truth."""


def typed_form(law: list[sympy.Expr], names: list[str]) -> tuple[str, dict[str, float]]:
    """The law with a constant for each coefficient, and their true values."""
    lines: list[str] = []
    truth: dict[str, float] = {}
    for name, rate in zip(names, law, strict=True):
        own = {f"c{len(truth) + k}": pair for k, pair in enumerate(terms_of(rate).items())}
        if rate == sympy.Symbol(f"{name}_dot"):
            lines.append(f"{name}' = {rate}")
            continue
        lines.append(f"{name}' = " + " + ".join(f"{c}*{formula_text(own[c][0])}" for c in own))
        truth |= {constant: value for constant, (_, value) in own.items()}
    return "\n".join(lines), truth


def intervals(name: str, seed: int, flawed: bool, typed: bool) -> dict[str, list[Interval]]:
    law, data = record(name, seed, flawed)
    names = [*data.names, "x_dot"][: len(law)]
    text, truth = typed_form(law, names)
    try:
        result = discover(data, model=text if typed else None, verdict=False)
    except InputError:
        return {}
    if (known := result.uncertainty) is None or result.names != names:
        return {}
    if typed:
        constants = [(result.constants[c], result.constant_errors[c], truth[c]) for c in truth]
    elif score_form(result.equations, law).success:
        true = [terms_of(law[row]).get(term, np.nan) for row, term in known.entries]
        constants = list(zip(known.values, known.standard_errors, true, strict=True))
    else:
        return {}
    found = {"constants": constants, "readings": _readings(result, law)}
    return {kind: [own for own in each if np.isfinite(own).all()] for kind, each in found.items()}


def _readings(result: Result, law: list[sympy.Expr]) -> list[Interval]:
    if not hasattr(result, "readings"):  # so that a release can be measured too
        return []
    exact = Uncertainty([], np.zeros(0), np.zeros((0, 0)), np.zeros(0))
    truth = replace(result, equations=law, uncertainty=exact, model="").readings
    # A frequency and a half-life would only repeat the period and the time constant.
    return [
        (reading.value, reading.error, truth[name].value)
        for name, reading in result.readings.items()
        if name in truth and reading.error and not name.startswith(("frequency", "half-life"))
    ]


def main() -> None:
    options = option_parser(__doc__, trials=3).parse_args()
    seeds = trial_seeds(options)
    print_header("noise", "fit", "of", "intervals", "share that cover", "geometric mean width")
    for flawed, typed in ((True, False), (True, True), (False, False), (False, True)):
        found: dict[str, list[Interval]] = defaultdict(list)
        for place, name in enumerate(EXPERIMENTS):
            for seed in seeds:
                for kind, own in intervals(name, seed + place, flawed, typed).items():
                    found[kind] += own
        for kind in filter(found.get, found):
            value, error, truth = np.array(found[kind]).T
            cover = (np.abs(value - truth) <= 1.96 * error).mean()
            width = np.exp(np.log(1.96 * error[truth != 0] / np.abs(truth[truth != 0])).mean())
            labels = "laboratory" if flawed else "white", "typed" if typed else "auto", kind
            print_row(*labels, len(value), f"{cover:.1%}", f"±{width:.3%}")


if __name__ == "__main__":
    main()
