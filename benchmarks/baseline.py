"""PySINDy 2.1's weak fit, the outside baseline for speed and success. Needed by benchmarks only."""

import warnings

import numpy as np
import pysindy
import sympy

from engine.data.trajectories import Trajectories
from engine.formulas.library import build_library
from engine.formulas.terms import combine
from engine.systems.system import System


def pysindy_weak_fit(data: Trajectories, system: System, seed: int) -> list[sympy.Expr]:
    """With the paper's library and threshold, and PySINDy's defaults for the test functions.

    Its default ridge penalty swamps the weak form's small integrals, so it is switched off.
    """
    functions = pysindy.PolynomialLibrary(system.degree)
    if system.functions:
        exponentials = pysindy.CustomLibrary([lambda x: np.exp(x)])
        functions = pysindy.ConcatLibrary([functions, exponentials])
    np.random.seed(seed)  # noqa: NPY002  (PySINDy places its test functions with the global state)
    with warnings.catch_warnings(action="ignore"):
        library = pysindy.WeakPDELibrary(functions, spatiotemporal_grid=data.t[0])
        optimizer = pysindy.STLSQ(threshold=system.threshold, alpha=0)
        model = pysindy.SINDy(optimizer, library).fit(data.x, t=data.t)
    terms = build_library(data.names, system.degree, system.functions).terms
    return combine(model.coefficients(), terms)
