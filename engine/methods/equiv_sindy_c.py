"""EquivSINDy-c (Yang et al. 2024, section 4.1): SINDy among the equations with a symmetry.

    minimise over β    |ẋ − W Θ(x)|²    with W = Σ β_k Q_k

Q spans the equations that the symmetry allows. An entry of W that falls under the threshold becomes
one more constraint, and Q is solved again.

>>> from engine import discover, find_system, simulate_dataset
>>> data = simulate_dataset(find_system("oscillator"), runs=1).train
>>> discover(data, "equiv-sindy-c", "x2, -x1", degree=2).details["free parameters"]
2
"""

from dataclasses import replace

from engine.methods.method import Method, Problem
from engine.methods.result import Result
from engine.regression.derivative_form import derivative_folds
from engine.regression.thresholding import sparse_fit
from engine.settings import NoSettings
from engine.symmetry.constraints import nonempty_basis


def fit(problem: Problem, settings: NoSettings) -> Result:
    assert problem.symmetry is not None
    basis = nonempty_basis(problem.symmetry, problem.library)
    folds = derivative_folds(problem.data, problem.library)
    result = problem.result_of(sparse_fit(folds, problem.threshold, basis))
    return replace(result, details={**result.details, "free parameters": len(basis)})


METHOD = Method(
    name="equiv-sindy-c",
    label="EquivSINDy-c",
    summary="SINDy restricted to the equations that have the stated symmetry exactly.",
    fit=fit,
    symmetry="constraint",
)
