"""Texts for a user to start a model from: common models, and any result."""

import re
from collections.abc import Sequence
from itertools import count

import sympy

from engine.errors import require_choice
from engine.formulas.fields import time_symbol
from engine.formulas.parser import written_name
from engine.formulas.printing import formula_text, number_text
from engine.formulas.symbols import shortened
from engine.formulas.terms import terms_of
from engine.methods.result import Result

# A state is <its name if unmeasured>, and a constant {its name}. Columns fill the states in order.
COMMON_MODELS = {
    "Cooling": "<T>' = -{k}*(<T> - {ambient})",
    "Logistic growth": "<N>' = {r}*<N>*(1 - <N>/{K})",
    "Lotka-Volterra": "<prey>' = {a}*<prey> - {b}*<prey>*<predator>\n"
    "<predator>' = {d}*<prey>*<predator> - {c}*<predator>",
    "SIR epidemic": "<I>' = {beta}*<S>*<I> - {gamma}*<I>\n<S>' = -{beta}*<S>*<I>",
    "Michaelis-Menten": "<S>' = -{Vmax}*<S>/({Km} + <S>)",
    "One compartment": "<C>' = -{ke}*<C>",
    "Two compartments": "<central>' = {k21}*<tissue> - ({k12} + {ke})*<central>\n"
    "<tissue>' = {k12}*<central> - {k21}*<tissue>\n<tissue>(0) = 0",
    "Damped oscillator": "<x>' = <v>\n<v>' = -{stiffness}*(<x> - {rest}) - {damping}*<v>",
}
_SELDOM_MEASURED = ("S", "tissue", "v")  # a second column is likelier something else


def common_model(title: str, columns: Sequence[str]) -> str:
    """A state takes the column of its name, or else the next one, or is unmeasured."""
    require_choice("model", title, COMMON_MODELS)
    text = COMMON_MODELS[title]
    states = list(dict.fromkeys(re.findall(r"<(\w+)>", text)))
    own = {s: column for s in states for column in columns if column.lower() == s.lower()}
    spare = (column for column in columns if column not in own.values())
    seldom = {state for state in states[1:] if state in _SELDOM_MEASURED}
    names = {f"<{s}>": own.get(s) or (s if s in seldom else next(spare, s)) for s in states}
    taken = {name.lower() for name in [*columns, *names.values()]}
    for constant in re.findall(r"\{\w+\}", text):
        names.setdefault(constant, _unused(constant[1:-1], taken))
    return re.sub(r"<\w+>|\{\w+\}", lambda match: written_name(names[match[0]]), text)


def _unused(stem: str, taken: set[str]) -> str:
    return next(name for k in count(1) if (name := stem + str(k) * (k > 1)).lower() not in taken)


def model_of(result: Result) -> str:
    """The result as a model to edit: each number is a named constant, with its value as a guess."""
    if result.model and "?" not in result.model:
        return result.model
    # A text that the user began keeps the full names, which its other lines may use.
    short = {name: name for name in result.variables} if result.model else result.symbols
    variables = {*short, *short.values(), time_symbol(result.variables).name}
    taken, guesses = {name.lower() for name in variables}, {}
    template = result.uncertainty and result.uncertainty.template

    def named(stem: str, value: float) -> sympy.Expr:
        name = next(n for k in count(1) if (n := f"{stem}{k}") not in taken)
        taken.add(name)
        guesses[name] = abs(value)
        return sympy.Symbol(name) * (1 if value > 0 else -1)

    if template:
        numbers = dict(zip(template.names, template.values.tolist(), strict=True))
        numbers = {
            n: x
            for n, x in numbers.items()
            if any(e.has(sympy.Symbol(n)) for e in template.equations)
        }
        clear = [name for name in template.shown if name.lower() not in taken]
        guesses |= {name: numbers.pop(name) for name in clear}
        taken |= {name.lower() for name in clear}
        renaming = {sympy.Symbol(name): named("c", value) for name, value in numbers.items()}
        equations = [equation.xreplace(renaming) for equation in template.equations]
    else:
        equations = [
            equation
            if equation.is_Symbol
            else sympy.Add(
                *(
                    named("c", value)
                    * term.xreplace({n: named("a", float(n)) for n in term.atoms(sympy.Float)})
                    for term, value in terms_of(equation).items()
                )
            )
            for equation in map(sympy.S, result.equations)
        ]
    rates = dict(zip(result.names, equations, strict=True))
    lines = []
    while rates:
        name = next(iter(rates))
        rate, primes = rates.pop(name), "'"
        if rate == sympy.Symbol(f"{name}_dot") and rate.name in result.names[result.measured :]:
            rate, primes = rates.pop(rate.name), "''"
        right = formula_text(shortened(rate, short), result.digits)
        lines.append(f"{written_name(short[name])}{primes} = {right}")
    lines += [line.strip() for line in re.split(r"[;\n]", result.model) if "(0)" in line]
    lines += [f"{name} by run" for name in result.run_constants]
    hints = (f"{name} ~ {number_text(value, result.digits)}" for name, value in guesses.items())
    return "\n".join([*lines, "; ".join(hints)]).strip()
