"""Equations as a Python module. Users' names appear only inside string literals."""

from collections.abc import Sequence

import sympy
from sympy.printing.numpy import NumPyPrinter

from engine.data.inputs import RecordedInputs
from engine.formulas.fields import split_friction, time_symbol
from engine.formulas.numeric import anonymous

_FRICTION = '''

def with_friction(force, grip, speed):
    """force - grip * sign(speed), but at rest while the grip holds, so that no solver hangs."""
    held = numpy.clip(force, -abs(grip), abs(grip)) + speed / STICKING_TIME
    resisting = numpy.clip(held, -abs(grip), abs(grip))
    return force - numpy.where(grip > 0, resisting, grip * numpy.sign(speed))'''

_STICKING = 1e-4  # of the record's length: slow enough for solve_ivp's default, explicit method


class _Printer(NumPyPrinter):
    def _print_Float(self, number: sympy.Float) -> str:
        return repr(float(number))

    def _print_Heaviside(self, step: sympy.Heaviside) -> str:
        return f"numpy.heaviside({self._print(step.args[0])}, 0.5)"


def python_module(
    names: Sequence[str],
    equations: Sequence[sympy.Expr],
    inputs: RecordedInputs | None,
    duration: float = 1.0,
    remarks: Sequence[str] = (),
) -> str:
    """`duration` is that of the data, and `remarks` become a list named VERDICT."""
    variables = [*names, *(inputs.names if inputs else [])]
    forces, grips = split_friction(equations, names)
    renamed, stand_ins = anonymous(
        [*forces, *grips.values()], [*variables, time_symbol(variables).name]
    )
    slots = [f"x[{k}]" for k in range(len(names))]
    slots += [f"u[{k}]" for k in range(len(variables) - len(names))] + ["t"]
    placed = {symbol: sympy.Symbol(slot) for symbol, slot in zip(stand_ins, slots, strict=True)}
    texts = [_Printer().doprint(expression.xreplace(placed)) for expression in renamed]
    for index, grip in zip(grips, texts[len(names) :], strict=True):
        texts[index] = f"with_friction({texts[index]}, {grip}, x[{index}])"
    lines = [
        '"""Equations discovered by Equiscope. Solve them with scipy.integrate.solve_ivp."""',
        "",
        "import numpy",
        "",
        f"NAMES = {list(names)!a}",
    ]
    if remarks:
        lines += ["VERDICT = [", *(f"    {remark!a}," for remark in remarks), "]"]
    if grips:
        lines.append(f"STICKING_TIME = {_STICKING * duration:.3g}")
    lines += (_input_lines(inputs) if inputs else []) + ([_FRICTION] if grips else [])
    lines += ["", "", "def rhs(t, x):", '    """dx/dt, with x in the order of NAMES."""']
    lines.append("    x = numpy.asarray(x, dtype=float)")
    if inputs:
        lines.append("    u = inputs_at(t)")
    lines.append("    slopes = numpy.empty_like(x)")
    lines += [f"    slopes[{index}] = {text}" for index, text in enumerate(texts[: len(names)])]
    return "\n".join([*lines, "    return slopes", ""])


def _input_lines(inputs: RecordedInputs) -> list[str]:
    return [
        f"INPUT_NAMES = {inputs.names!a}",
        f"INPUT_HELD = {[name in inputs.held for name in inputs.names]}",
        f"INPUT_TIMES = numpy.array({inputs.t.tolist()})",
        f"INPUT_VALUES = numpy.array({inputs.values.tolist()})".replace("nan", "numpy.nan"),
        "",
        "",
        "def inputs_at(t):",
        '    """NaN beyond the record, where a solver then stops."""',
        f"    if not INPUT_TIMES[0] - {1e-6 * inputs.step:.3g} <= t <= "
        f"INPUT_TIMES[-1] + {1e-6 * inputs.step:.3g}:",
        "        return [numpy.nan] * len(INPUT_NAMES)",
        '    latest = max(numpy.searchsorted(INPUT_TIMES, t, side="right") - 1, 0)',
        "    return [",
        "        values[latest] if held else numpy.interp(t, INPUT_TIMES, values)",
        "        for held, values in zip(INPUT_HELD, INPUT_VALUES)",
        "    ]",
    ]
