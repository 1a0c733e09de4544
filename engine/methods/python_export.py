"""Equations as a Python module. Users' names appear only inside string literals."""

import math
from collections.abc import Mapping, Sequence

import sympy
from sympy.printing.numpy import NumPyPrinter

from engine.data.inputs import RecordedInputs
from engine.formulas.fields import softened, split_friction, time_symbol
from engine.formulas.numeric import anonymous
from engine.quantities.findings import Findings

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
        return f"numpy.heaviside({self._print(step.args[0])}, {float(step.args[1])})"


def python_module(
    names: Sequence[str],
    equations: Sequence[sympy.Expr],
    inputs: RecordedInputs | None,
    duration: float = 1.0,
    remarks: Sequence[str] = (),
    findings: Findings | None = None,
) -> str:
    """`duration` is that of the data, and `remarks` become a list named VERDICT. `rhs` reads
    the constants that have a name from a dictionary, so that users can change them."""
    variables = [*names, *(inputs.names if inputs else [])]
    named = findings.template.shown if findings else []
    equations = findings.template.filled(set(named)) if findings and named else equations
    forces, grips = split_friction(equations, names)
    forces = softened(forces, names, _STICKING * duration)
    renamed, stand_ins = anonymous(
        [*forces, *grips.values()], [*variables, time_symbol(variables).name, *named]
    )
    slots = [f"x[{k}]" for k in range(len(names))]
    slots += [f"u[{k}]" for k in range(len(variables) - len(names))] + ["t"]
    slots += [f"CONSTANTS[{name!a}]" for name in named]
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
    lines += _finding_lines(findings) if findings else []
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


def _finding_lines(findings: Findings) -> list[str]:
    def table(title: str, entries: Mapping[str, object], note: str = "") -> list[str]:
        rows = [f"    {name!a}: {value!a}," for name, value in entries.items()]
        return [f"{title} = {{" + f"  # {note}" * bool(note), *rows, "}"] if rows else []

    template, typed = findings.template, findings.typed
    values = dict(zip(template.names, template.values.tolist(), strict=True))
    errors = dict(zip(template.names, template.standard_errors.tolist(), strict=True))
    lost = "None: not determined. The value above is one of many that fit."
    units = {name: findings.unit(name) for name in [*findings.symbols, *template.shown]}
    by_run = {name: own.tolist() for name, own in template.run_values().items()}
    starts = {name: x.value if x.is_determined else None for name, x in findings.starts.items()}
    readings = {
        name: (each.value, each.error, each.unit) if each.is_determined else None
        for name, each in findings.readings.items()
    }
    return [
        *table("CONSTANTS", {name: values[name] for name in template.shown}),
        *table(
            "ERRORS", {n: errors[n] if errors[n] < math.inf else None for n in template.shown}, lost
        ),
        *table("RUN_CONSTANTS", by_run, "CONSTANTS has their means"),
        *table("FIXED", {s.name: float(x) for s, x in typed.fixed.items()} if typed else {}),
        *table("STARTS", starts, "fixed, or None if not determined"),
        *table("UNITS", {name: unit for name, unit in units.items() if unit}),
        *table("READINGS", readings, "value, standard error and unit"),
    ]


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
