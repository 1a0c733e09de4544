"""Equations as a Python module. Users' names appear only inside string literals."""

from collections.abc import Sequence

import sympy
from sympy.printing.numpy import NumPyPrinter

from engine.data.inputs import RecordedInputs
from engine.formulas.numeric import anonymous


class _Printer(NumPyPrinter):
    def _print_Float(self, number: sympy.Float) -> str:
        return repr(float(number))


def python_module(
    names: Sequence[str], equations: Sequence[sympy.Expr], inputs: RecordedInputs | None
) -> str:
    input_names = inputs.names if inputs else []
    renamed, stand_ins = anonymous(equations, [*names, *input_names])
    slots = [f"x[{k}]" for k in range(len(names))] + [f"u[{k}]" for k in range(len(input_names))]
    placed = {symbol: sympy.Symbol(slot) for symbol, slot in zip(stand_ins, slots, strict=True)}
    lines = [
        '"""Equations discovered by Equiscope. Solve them with scipy.integrate.solve_ivp."""',
        "",
        "import numpy",
        "",
        f"NAMES = {list(names)!a}",
    ]
    if inputs:
        lines += [
            f"INPUT_NAMES = {input_names!a}",
            f"INPUT_TIMES = numpy.array({inputs.t.tolist()})",
            f"INPUT_VALUES = numpy.array({inputs.values.tolist()})".replace("nan", "numpy.nan"),
        ]
    lines += ["", "", "def rhs(t, x):", '    """dx/dt, with x in the order of NAMES."""']
    lines.append("    x = numpy.asarray(x, dtype=float)")
    if inputs:
        lines.append("    u = [numpy.interp(t, INPUT_TIMES, values) for values in INPUT_VALUES]")
    lines.append("    slopes = numpy.empty_like(x)")
    for index, equation in enumerate(renamed):
        lines.append(f"    slopes[{index}] = {_Printer().doprint(equation.xreplace(placed))}")
    return "\n".join([*lines, "    return slopes", ""])
