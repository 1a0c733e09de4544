"""Reading a model that a user has typed. The text is parsed, never executed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import sympy

from engine.data.trajectories import MAX_STATES, checked_names
from engine.errors import InputError, listed, quoted
from engine.formulas.fields import time_symbol
from engine.formulas.parser import IDENTIFIER, free_names, is_too_large, parse_formula
from engine.inference.model import Model
from engine.inference.notation import (
    check_constant,
    column_spellings,
    in_plain_notation,
    with_velocities_named,
)

MAX_CONSTANTS = 60  # a fit solves the model once for each, hundreds of times over
_MAX_OPERATIONS = 500  # readings that build on each other could double in size on every line
READINGS = ("period", "frequency", "quality_factor", "time_constant", "half_life", "resting_value")
"""The readings that a typed reading may use."""

_NAME = r"(?P<name>`(?:[^`]|``)+`|.+?)"
_LEFT_SIDES = {
    "rate": re.compile(rf"{_NAME}\s*(?P<primes>['′’]{{1,2}}|[\"″])(\(\s*t\s*\))?"),
    "start": re.compile(rf"{_NAME}\s*\(\s*0\s*\)"),
    "constant": re.compile(rf"(?P<name>{IDENTIFIER})"),
}
# Backticks protect a name that holds one of the characters which split a text.
_PARTS = re.compile(r"`(?:[^`\n]|``)*`|#[^\n]*|[^`#;\n]+|[`;\n]")
_SIDES = re.compile(r"((?:`[^`]*`|[^`=~≈])*)([=~≈])(.*)")
_BY_RUN = re.compile(rf"({IDENTIFIER}(?:\s*,\s*{IDENTIFIER})*)\s+(?:by|per)\s+run")
_UNIT = re.compile(r"([^\[]*)(?:\[([^\]]{1,40})\]\s*)?")
_REST = re.compile(r"(?:^|[-+−])\s*\?\s*(?=$|[-+−])")


@dataclass(frozen=True)
class TypedModel:
    """The rest of each `open` equation is to be found. `guesses` are for any of the constants, or
    for none: one outlives its term when a user deletes that.

    `by_run` constants have a value for each run. `written` are the equations before the `fixed`
    numbers were put in. `readings` are formulas in the constants, and `units` those that are typed.
    `order` has all constants, in the order in which they were typed.
    """

    model: Model
    open: tuple[int, ...]
    guesses: dict[sympy.Symbol, float]
    by_run: tuple[sympy.Symbol, ...] = ()
    written: tuple[sympy.Expr, ...] = ()
    fixed: dict[sympy.Symbol, sympy.Expr] = field(default_factory=dict)
    readings: dict[str, sympy.Expr] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    order: tuple[sympy.Symbol, ...] = ()


def parse_model(text: str, columns: Sequence[str], inputs: Sequence[str] = ()) -> TypedModel:
    """Lines such as `x' = -k*x + ?`, `x'' = -k*x`, `S(0) = 760`, `g = 9.81`, `k ~ 0.5`,
    `k by run` and `tau = 1/k`."""
    if not isinstance(text, str):
        raise InputError(f'The model must be text, such as "x\' = -k*x", not {quoted(text)}.')
    lines, units = _sorted_lines(text, [*columns, *inputs])
    rates = lines["rate"]
    names = checked_names([*columns, *(name for name in rates if name not in columns)])
    _check_states(names, columns, inputs, lines)
    variables = [*names, *inputs, time_symbol([*names, *inputs]).name]
    known = [_REST.sub("", rates.get(name, "?").strip()).strip() or "0" for name in names]
    known = [with_velocities_named(right, names) for right in known]
    if misplaced := next((right for right in known if "?" in re.sub("`[^`]*`", "", right)), None):
        raise InputError(
            f"The ? in {quoted(misplaced)} must stand as a term of its own, as in -k*x + ?."
        )
    unknown = list(dict.fromkeys(name for right in known for name in free_names(right, variables)))
    equations = [parse_formula(right, variables + unknown) for right in known]
    for name in unknown:
        _check_case(name, variables[:-1], equations)
        if not any(name in lines[kind] for kind in ("constant", "guess", "run")):
            check_constant(name, variables[:-1], equations, "\n".join(known))
    if state := next((n for n in [*lines["constant"], *lines["guess"]] if n in variables), None):
        hint = f"Write {state}' = … or {state}(0) = …." if state in names else "Delete that line."
        raise InputError(f"{quoted(state)} is given a value, but is not a constant here. {hint}")
    fixed, readings = _definitions(lines["constant"], unknown, variables)
    defined = {sympy.Symbol(name): formula for name, formula in readings.items()}
    written = [equation.xreplace(defined) for equation in equations]
    equations = [equation.xreplace(fixed) for equation in written]
    if any(equation.has(sympy.zoo, sympy.nan, sympy.I) for equation in equations):
        raise InputError("With the fixed values, an equation has no real value. Check them.")
    used = {symbol for equation in equations for symbol in equation.free_symbols}
    constants = tuple(symbol for symbol in map(sympy.Symbol, unknown) if symbol in used)
    if len(constants) > MAX_CONSTANTS:
        raise InputError(f"The model has over {MAX_CONSTANTS} unknown constants. Fix some.")
    by_run = tuple(map(sympy.Symbol, lines["run"]))
    if stray := next((symbol for symbol in by_run if symbol not in constants), None):
        raise InputError(
            f"{quoted(stray.name)} is to be fitted by run, but is not an unknown constant of the "
            "equations. Correct the name, or delete that line."
        )
    starts = [(names.index(n), float(_number(n, right))) for n, right in lines["start"].items()]
    model = Model(tuple(names), tuple(equations), constants, frozenset(), tuple(starts), True)
    rests = tuple(k for k, name in enumerate(names) if _REST.search(rates.get(name, "?").strip()))
    guesses = {sympy.Symbol(n): float(_number(n, right)) for n, right in lines["guess"].items()}
    order = tuple(map(sympy.Symbol, unknown))
    return TypedModel(model, rests, guesses, by_run, tuple(written), fixed, readings, units, order)


def _sorted_lines(
    text: str, columns: Sequence[str]
) -> tuple[dict[str, dict[str, str]], dict[str, str]]:
    """The right sides by kind and name, and the units that follow them in square brackets."""
    lines: dict[str, dict[str, str]] = {
        k: {} for k in ("rate", "start", "constant", "guess", "run")
    }
    typed, units = _lines(text), {}
    spellings = column_spellings("\n".join(typed), columns)
    for line in typed:
        for kind, name, right in _read_line(in_plain_notation(line, columns, spellings)):
            if name in lines[kind]:
                raise InputError(f"The {kind} of {quoted(name)} is given twice. Delete one line.")
            if kind == "constant" and (parts := _UNIT.fullmatch(right)) and parts[2]:
                right, units[name] = parts[1], parts[2].strip()
            lines[kind][name] = right
    if not lines["rate"]:
        raise InputError("The model has no equation. Type one a line, such as x' = -k*x.")
    return lines, units


def _definitions(
    lines: dict[str, str], unknown: list[str], variables: Sequence[str]
) -> tuple[dict[sympy.Symbol, sympy.Expr], dict[str, sympy.Expr]]:
    """The fixed numbers, and the readings. A reading that stands in an equation is put in there,
    so the names in it join the `unknown`."""
    fixed = {sympy.Symbol(n): _number(n, r) for n, r in lines.items() if not free_names(r, [])}
    readings: dict[str, sympy.Expr] = {}
    for name in (name for name in lines if sympy.Symbol(name) not in fixed):
        words = free_names(lines[name], [])
        fresh = [word for word in words if word not in [*unknown, *lines, *variables]]
        unknown += fresh * (name in unknown)
        allowed = {*unknown, *READINGS} - set(lines) | {*readings, *map(str, fixed)}
        if stray := next((word for word in words if word not in allowed), None):
            raise InputError(
                f"{quoted(name)} uses {quoted(stray)}, which is not a constant of the equations "
                f"or the name of an earlier line. Give it a value, as in {stray} = 0.25, or "
                "correct the name."
            )
        earlier = {sympy.Symbol(other): formula for other, formula in readings.items()}
        readings[name] = parse_formula(lines[name], words).xreplace(earlier)
        if is_too_large(readings[name]) or sympy.count_ops(readings[name]) > _MAX_OPERATIONS:
            raise InputError(f"The formula of {quoted(name)} is too large. Simplify it.")
    for symbol in fixed:
        if symbol.name not in unknown and not any(r.has(symbol) for r in readings.values()):
            raise InputError(
                f"{quoted(symbol.name)} is given a value, but is not a constant here. "
                "Delete that line."
            )
    return fixed, readings


def _lines(text: str) -> list[str]:
    if len(text) > 20_000:
        raise InputError("The model is over 20,000 characters long. Shorten it.")
    parts = (part for part in _PARTS.findall(text) if not part.startswith("#"))
    joined = "".join("\n" if part == ";" else part for part in parts)
    return [line.strip() for line in joined.splitlines() if line.strip()]


def _read_line(line: str) -> list[tuple[str, str, str]]:
    """(kind, name, right side); a second derivative makes two."""
    if varying := _BY_RUN.fullmatch(line):
        return [("run", name.strip(), "") for name in varying[1].split(",")]
    sides = _SIDES.fullmatch(line)
    for kind, pattern in _LEFT_SIDES.items():
        if not (sides and (match := pattern.fullmatch(sides[1].strip()))):
            continue
        name, right = match["name"].strip(), sides[3]
        name = name[1:-1].replace("``", "`") if name.startswith("`") else name
        if not right.strip():
            raise InputError(f"{quoted(line)} has no right side. Type one, or ? to have it found.")
        if sides[2] != "=":
            if kind != "constant":
                break
            return [("guess", name, right)]
        if kind == "rate" and match["primes"] not in ("'", "′", "’"):
            velocity = f"{name}_dot"
            return [(kind, name, f"`{velocity.replace('`', '``')}`"), (kind, velocity, right)]
        return [(kind, name, right)]
    raise InputError(
        f"{quoted(line)} is not a line of a model. Write an equation as x' = …, a start as "
        "x(0) = 1, a constant as k = 2, or k by run."
    )


def _check_states(
    names: list[str],
    columns: Sequence[str],
    inputs: Sequence[str],
    lines: dict[str, dict[str, str]],
) -> None:
    if len(names) > MAX_STATES:
        raise InputError(f"The model has over {MAX_STATES} states. Use fewer.")
    for name in [*names[len(columns) :], *lines["start"]]:
        twin = next((c for c in names if c != name and c.lower() == name.lower()), None)
        if name in inputs:
            raise InputError(f"{quoted(name)} is an input, so it takes no line. Delete that line.")
        if twin and (name not in names or twin not in lines["rate"]):
            raise _wrong_case(name, twin)
        if name not in names:
            raise InputError(
                f"{quoted(name)} has a start, but neither an equation nor a column. Add a line "
                f"{name}' = …, or delete its start."
            )
    if not set(columns) & set(lines["rate"]):
        raise InputError(
            f"The model has a line for {listed(lines['rate'])}, but none for any column: "
            f"{listed(columns)}. Use the columns' names, or rename the columns."
        )


def _check_case(name: str, variables: Sequence[str], equations: Sequence[sympy.Expr]) -> None:
    """A constant may resemble a variable only as its one coefficient, as r does in r R."""
    twin = next((other for other in variables if other.lower() == name.lower()), None)
    if twin is None:
        return
    symbol, others = sympy.Symbol(name), set(map(sympy.Symbol, variables))
    for term in (term for equation in equations for term in sympy.Add.make_args(equation)):
        plain = {f for f in sympy.Mul.make_args(term) if f.is_Atom and f not in others} - {-1}
        if term.has(symbol) and (plain != {symbol} or not term.has(sympy.Symbol(twin))):
            raise _wrong_case(name, twin)


def _wrong_case(name: str, twin: str) -> InputError:
    return InputError(
        f"{quoted(name)} differs from {quoted(twin)} only in case. Write {quoted(twin)}, or give "
        f"{quoted(name)} a name of its own."
    )


def _number(name: str, text: str) -> sympy.Expr:
    if free_names(text, []):
        raise InputError(
            f"The value of {quoted(name)} must be a number, not {quoted(text.strip())}."
        )
    return parse_formula(text, [])
