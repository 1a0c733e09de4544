"""The likely size of each unknown in a model, by dimensional analysis.

The terms of a sum are of one size, a function's argument is near 1, and a rate is its state over
the data's time scale, as is a forcing's frequency. In logarithms these are linear equations, solved
by least squares.
"""

import numpy as np
import sympy

from engine.arrays import Array, nonzero_scale
from engine.formulas.fields import time_symbol
from engine.formulas.numeric import symbols_of
from engine.inference.model import Model
from engine.inference.nodes import Nodes

_LIKE_THE_DATA = 0.1  # the weight of the guess that an unmeasured state is as large as the others
_NEAR_ONE = 0.01  # and that a constant is 1, which only settles what nothing else does


def natural_sizes(model: Model, nodes: Nodes) -> Array:
    """Those of the constants, then of the unmeasured states."""
    measured = len(nodes.names)
    unknowns = [*model.constants, *model.states[measured:]]
    *units, one = np.eye(len(unknowns) + 1)  # a size is a row, times [log unknowns, 1]
    sizes = nonzero_scale(np.sqrt((nodes.measured**2).mean(axis=0)))
    given = dict(zip(model.states, sizes, strict=False))
    inputs = nonzero_scale(np.sqrt((nodes.inputs**2).mean(axis=1)))
    given.update(zip(symbols_of(nodes.input_names), inputs, strict=True))
    time = time_symbol(model.names + nodes.input_names)
    given[time] = np.abs(nodes.t).max() / 2
    known = {symbol: np.log(size) * one for symbol, size in given.items()}
    known.update(zip(unknowns, units, strict=True))
    rows = [_NEAR_ONE * unit for unit in units]
    for symbol, own in model.by_run:
        known[symbol] = known[own[0][1]]
        rows += [known[constant] - known[symbol] for _, constant in own]
    pace = np.log(_pace(nodes)) * one

    def size_of(part: sympy.Expr) -> Array:
        if part.is_Symbol:
            return known[part]
        if part.is_number:
            return np.log(abs(float(part)) or 1.0) * one
        inner = [size_of(argument) for argument in part.args]
        if part.is_Add:
            rows.extend(each - np.mean(inner, axis=0) for each in inner)
            return np.mean(inner, axis=0)
        if part.is_Pow:
            rows.append(10 * (inner[1] - np.log(1.5) * one) * (not part.exp.is_number))
            return inner[0] * (float(part.exp) if part.exp.is_number else 1.5)
        if part.is_Mul or isinstance(part, sympy.Abs):
            return np.sum(inner, axis=0)
        if not isinstance(part, sympy.sign | sympy.Heaviside):
            waves = isinstance(part, sympy.sin | sympy.cos) and part.has(time)
            rows.append(inner[0] - np.log(2) * one - waves * (pace + known[time]))
        return 0 * one

    for state, equation in zip(model.states, model.equations, strict=True):
        terms = sympy.Add.make_args(equation) if equation != 0 else ()
        rows += [size_of(term) - known[state] - pace for term in terms]
    starts = {model.states[state]: abs(value) for state, value in model.starts if value}
    for state in model.states[measured:]:
        weight = 3.0 if state in starts else _LIKE_THE_DATA
        rows.append(weight * (known[state] - np.log(starts.get(state, sizes.mean())) * one))
    system = np.array(rows).reshape(len(rows), len(one))
    return np.exp(np.linalg.lstsq(system[:, :-1], -system[:, -1])[0])


def _pace(nodes: Nodes) -> float:
    """How fast the states change for their size, over a few nodes so that noise counts less."""
    apart = int(np.clip(nodes.longest // 30, 1, 4))
    same = np.cumsum(nodes.first)[apart:] == np.cumsum(nodes.first)[:-apart]
    changes = np.abs(nodes.measured[apart:] - nodes.measured[:-apart])[same].sum(axis=0)
    elapsed = (nodes.t[apart:] - nodes.t[:-apart])[same].sum()
    return float(max((changes / nodes.spread).mean(), 1e-3) / elapsed)
