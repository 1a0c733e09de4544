"""`auto`, `d-code` and PySINDy on the same data: the share of trials with exactly the true terms.

PySINDy is given two things that no user has: any true term with no constant inside it, beside the
cubic library, and whichever of six thresholds comes out right.
"""

import warnings
from collections.abc import Callable, Iterable

import numpy as np
import pysindy
import sympy

from benchmarks import auto
from benchmarks.common import option_parser, print_header, print_row, trial_seeds
from engine import Trajectories, discover
from engine.evaluation.forms import score_form
from engine.formulas.library import build_library
from engine.formulas.numeric import symbols_of
from engine.formulas.terms import combine, terms_of

_THRESHOLDS = (0.003, 0.01, 0.03, 0.08, 0.2, 0.5)


def _pysindy_is_right(truth: list[sympy.Expr], data: Trajectories) -> bool:
    states, terms = symbols_of(data.names), list(build_library(data.names, 3).terms)
    true = {term for equation in truth for term in terms_of(equation)} - set(terms)
    extras = [t for t in true if t.free_symbols <= set(states) and not t.atoms(sympy.Float)]
    functions = pysindy.PolynomialLibrary(3)
    if extras:
        # Noise can carry a state out of a root's or a logarithm's domain.
        safe = {"sqrt": lambda x: np.sqrt(np.abs(x)), "log": lambda x: np.log(np.abs(x))}
        own = [sympy.lambdify(states, term, [safe, "numpy"]) for term in extras]
        functions = pysindy.ConcatLibrary([functions, pysindy.CustomLibrary(own)])
    for threshold in _THRESHOLDS:
        np.random.seed(0)  # noqa: NPY002  (PySINDy places its test functions with the global state)
        with warnings.catch_warnings(action="ignore"):
            library = pysindy.WeakPDELibrary(functions, spatiotemporal_grid=data.t[0])
            model = pysindy.SINDy(pysindy.STLSQ(threshold=threshold, alpha=0), library)
            try:
                weights = model.fit(data.x, t=data.t).coefficients()
            except ValueError:  # a term that is not finite on the data
                return False
        if score_form(combine(weights, [*terms, *extras]), truth).success:
            return True
    return False


_JUDGES: dict[str, Callable[[list[sympy.Expr], Trajectories], bool]] = {
    "auto": lambda truth, data: auto.is_right(
        discover(data, structure="none", verdict=False), truth
    ),
    "d-code": lambda truth, data: auto.is_right(discover(data, "d-code", verdict=False), truth),
    "PySINDy": _pysindy_is_right,
}


def _trials(systems: str, noise: float, seeds: list[int]) -> Iterable[auto.Trial]:
    if systems == "polynomial":
        yield from auto.textbook_trials(noise, seeds)
    else:
        for unseen in (False, True):
            yield from auto.nonpolynomial_trials(noise, seeds, unseen)


def main() -> None:
    parser = option_parser(__doc__, trials=1)
    parser.add_argument("--methods", nargs="+", choices=_JUDGES, default=list(_JUDGES))
    parser.add_argument("--systems", nargs="+", default=["polynomial", "other"])
    options = parser.parse_args()
    seeds = trial_seeds(options)
    print_header("systems", "noise", *options.methods)
    for systems in options.systems:
        for noise in (0.01, 0.05):
            trials = _trials(systems, noise, seeds)
            right = [[_JUDGES[name](*trial[1:]) for name in options.methods] for trial in trials]
            print_row(systems, noise, *np.mean(right, axis=0).tolist())


if __name__ == "__main__":
    main()
