"""Whether verdicts can be believed: how many firm results are wrong, and how many right ones firm.

A result is wrong if its rates are off by over 5% near the data, or if it has the wrong order.
"""

import itertools
from collections import Counter
from collections.abc import Iterable

import sympy

from benchmarks import auto
from benchmarks.common import option_parser, print_header, print_row, trial_seeds
from engine import InputError, discover, simulate_dataset, typed_system
from engine.methods.result import Result
from engine.verdict.probes import MATERIAL
from engine.verdict.replayed import Replayed

_METHODS = ("auto", "sindy", "wsindy")
_SCARCE = ("oscillator", "growth", "glycolytic", "lotka-volterra")
_SCARCE_REPEATS = 5  # trials for each of these, to weigh about as much as one of the other sets
_BEYOND_FAMILIES = (
    "x' = -atan(2*x) + 0.3",
    "x' = exp(-x^2) - 0.3*x",
    "x' = 1 - x*cosh(x)",
    "x' = y; y' = -x/sqrt(1 + x^2) - 0.1*y",
    "x' = y; y' = -sinh(x) - 0.3*y*sqrt(x^2 + y^2)",
    "x' = y - x*exp(-y^2); y' = -x - 0.2*y",
    "x' = y; y' = -sin(x + 0.5*sin(2*x)) - 0.2*y",
    "x' = -y + x/(1 + x^2 + y^2) - 0.3*x; y' = x - 0.3*y",
)


def _beyond_families(seeds: list[int]) -> Iterable[auto.Trial]:
    for text, seed in itertools.product(_BEYOND_FAMILIES, seeds):
        system = typed_system(text, -2.0, 2.0)
        dataset = simulate_dataset(system, runs=3, samples=120, step=0.08, noise=0.02, seed=seed)
        yield text, list(system.equations), dataset.train


def _sets(seeds: list[int]) -> dict[str, Iterable[auto.Trial]]:
    more = [seed + k for seed in seeds for k in range(_SCARCE_REPEATS)]
    return {
        "laboratory": auto.laboratory_trials(seeds),
        "textbook, 5% noise": auto.textbook_trials(0.05, seeds),
        "one run": itertools.chain(*(auto.catalogue_trials(key, 1, more) for key in _SCARCE)),
        "beyond polynomials, 5% noise": auto.nonpolynomial_trials(0.05, seeds, unseen=False),
        "beyond every family": _beyond_families(seeds),
    }


def is_wrong(result: Result, truth: list[sympy.Expr]) -> bool:
    assert result.replay is not None and result.data is not None
    if len(result.equations) != len(truth) or result.replay.diverges:
        return True
    probes = Replayed(result, result.data).probes
    return bool(probes.difference(truth, result.equations).max() > MATERIAL)


def _count(trials: Iterable[auto.Trial]) -> dict[str, Counter[str]]:
    counts: dict[str, Counter[str]] = {method: Counter() for method in _METHODS}
    for (_, truth, data), method in itertools.product(trials, _METHODS):
        try:
            result = discover(data, method)
        except InputError:
            continue
        firm = result.trust is not None and result.trust.level == "firm"
        right = auto.is_right(result, truth)
        flags = {"all": 1, "firm": firm, "right": right, "right and firm": right and firm}
        counts[method].update({**flags, "misled": firm and is_wrong(result, truth)})
    return counts


def _print(label: str, counts: dict[str, Counter[str]]) -> None:
    for method, own in counts.items():
        shares = (f"{own[a]:d} of {own[b]:d}" for a, b in _SHARES)
        print_row(label, method, own["all"], *shares)


_SHARES = (("misled", "firm"), ("right and firm", "right"))


def main() -> None:
    seeds = trial_seeds(option_parser(__doc__, trials=3).parse_args())
    print_header("data", "method", "results", "wrong, of the firm", "firm, of the right")
    total: dict[str, Counter[str]] = {method: Counter() for method in _METHODS}
    for label, trials in _sets(seeds).items():
        _print(label, counts := _count(trials))
        for method in _METHODS:
            total[method].update(counts[method])
    _print("all", total | {"all": sum(total.values(), Counter())})


if __name__ == "__main__":
    main()
