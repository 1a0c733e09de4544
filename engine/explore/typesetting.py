"""Equations as MathML, which browsers typeset with no script. Users' names stay text."""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from html import escape
from typing import Any
from xml.dom.minidom import parseString

import sympy
from sympy.printing.conventions import split_super_sub
from sympy.printing.mathml import MathMLPresentationPrinter
from sympy.printing.pretty.pretty_symbology import greek_unicode

from engine.arrays import Array
from engine.evaluation.forms import score_form
from engine.explore.tables import quantity_label
from engine.formulas.library import Library
from engine.formulas.printing import DIGITS, arranged, number_text
from engine.formulas.symbols import short_symbols, shortened
from engine.formulas.terms import terms_of
from engine.methods.result import Result
from engine.quantities.quantity import Quantity

Summand = tuple[sympy.Expr, float, str]
"""A term, its coefficient, and "right", "off", "spurious", "missing", or "" without a truth."""

Mark = Callable[[int, sympy.Expr, str, str], str]
"""A summand's HTML from its equation, term, status and bare HTML."""

# A card has room for few readings. These follow from the others, and stand in the table.
_IN_TABLE_ONLY = ("frequency", "half-life")
_MAX_READINGS = 6


INDEX = "\x1f"
"""Joins a name and its index, as in the x of part i. No column's name has this character."""


def name_mathml(name: str, dots: int = 0) -> str:
    """x1 as x₁, theta as θ, x_dot as ẋ; any other name as text."""
    if name.endswith("_dot") and len(name) > len("_dot") and dots < 2:
        return name_mathml(name.removesuffix("_dot"), dots + 1)
    if INDEX in name:
        stem, _, place = name.partition(INDEX)
        letters = "".join(f"<mi>{escape(letter)}</mi>" for letter in place)
        return f"<msub><mrow>{name_mathml(stem, dots)}</mrow><mrow>{letters}</mrow></msub>"
    stem, _, index = split_super_sub(name) if re.fullmatch(r"[A-Za-z]+\d*", name) else (name, 0, [])
    letter = greek_unicode.get(stem, stem)
    if len(letter) > 1:
        return f"<mtext>{escape(name)}{'′' * dots}</mtext>"
    symbol = f"<mi>{escape(letter)}</mi>"
    if dots:  # a font's own accents are too small to count on a projector
        symbol = f'<mover>{symbol}<mtext class="dots">{"•" * dots}</mtext></mover>'
    return f"<msub>{symbol}<mn>{index[0]}</mn></msub>" if index else symbol


def number_mathml(value: float, digits: int = DIGITS) -> str:
    mantissa, _, exponent = number_text(value, digits).replace("-", "−").partition("e")
    if not exponent:
        return f"<mn>{mantissa}</mn>"
    power = re.sub(r"^\+?(−?)0*", r"\1", exponent)
    return f"<mn>{mantissa}</mn><mo>×</mo><msup><mn>10</mn><mn>{power}</mn></msup>"


class _Printer(MathMLPresentationPrinter):
    def _row(self, mathml: str) -> Any:
        return parseString(f"<mrow>{mathml}</mrow>").documentElement

    def _print_Symbol(self, symbol: sympy.Symbol, style: str = "plain") -> Any:
        return self._row(name_mathml(symbol.name))

    def _print_Pow(self, power: sympy.Pow) -> Any:
        if not (power.base.is_Symbol and power.exp.is_Integer and power.exp > 0):
            return super()._print_Pow(power)
        base, raised = name_mathml(power.base.name), f"<mn>{power.exp}</mn>"
        if base.startswith("<msub>"):  # the power goes above the index, not after it
            return self._row(f"<msubsup>{base[6:-7]}{raised}</msubsup>")
        return self._row(f"<msup>{base}{raised}</msup>")

    def _print_Heaviside(self, step: sympy.Heaviside) -> Any:
        return self._print(sympy.Function("step")(step.args[0]))

    def _print_Mul(self, product: sympy.Mul) -> Any:
        factor, rest = product.as_coeff_Mul()
        if factor.is_Rational and not factor.is_Integer:  # 1.2 t was typed, not 6 t / 5
            product = sympy.Float(factor) * rest
        return super()._print_Mul(product)

    def _print_Float(self, number: sympy.Float) -> Any:
        return self._row(number_mathml(float(number)))


@lru_cache(maxsize=2048)
def term_mathml(term: sympy.Expr, order: str | None = None) -> str:
    mathml = str(_Printer({"order": order}).doprint(term))
    mathml = mathml.replace("<mo>-</mo>", "<mo>−</mo>")
    # Side by side, names of several letters would read as one.
    times = '<mo class="times">·</mo>' if "<mtext>" in mathml else "<mo>&InvisibleTimes;</mo>"
    return mathml.replace("<mo>&InvisibleTimes;</mo>", times)


def math(mathml: str) -> str:
    return f"<math>{mathml}</math>"


def summand_html(term: sympy.Expr, value: float, first: bool, digits: int = DIGITS) -> str:
    sign = "−" if value < 0 else "" if first else "+"
    size = number_mathml(abs(value), digits)
    body = term_mathml(term) if term is not sympy.S.One else ""
    if not body or size != "<mn>1</mn>":
        body = size + ('<mspace width="0.15em"/>' + body if body else "")
    return math((f'<mo class="{"first" if first else "sign"}">{sign}</mo>' if sign else "") + body)


def line_html(name: str, summands: Sequence[str]) -> str:
    """One equation, which can break before any of its `summands`."""
    left = math(f"{name_mathml(name, 1)}<mo>=</mo>")
    return f'<div class="equation">{left}{" ".join(summands) or math("<mn>0</mn>")}</div>'


def marked_html(row: int, term: sympy.Expr, status: str, html: str) -> str:
    """A summand with its status in words, so that colour is not the only sign of it."""
    word = {"right": "✓", "off": "wrong value"}.get(status, status)
    return f'<span class="term {status}">{html}{word and f"<small>{word}</small>"}</span>'


def equations_html(
    names: Sequence[str],
    equations: Sequence[sympy.Expr],
    truth: Sequence[sympy.Expr] | None = None,
    mark: Mark = marked_html,
    digits: int = DIGITS,
    first_row: int = 0,
    symbols: dict[str, str] | None = None,
) -> str:
    """A line a state. Given the truth, terms are marked, and those that are missing follow."""
    lines, symbols = [], symbols or short_symbols(names)
    for row, summands in list(enumerate(_summands(equations, truth)))[first_row:]:
        parts = [
            mark(
                row, term, status, summand_html(shortened(term, symbols), value, not place, digits)
            )
            for place, (term, value, status) in enumerate(summands)
        ]
        lines.append(line_html(symbols[names[row]], parts))
    return "".join(lines)


def result_html(
    model: Result, truth: Sequence[sympy.Expr] | None = None, mark: Mark = marked_html
) -> str:
    """As a textbook has it: a law of second order is its accelerations alone."""
    first_row = len(model.names) // 2 if model.order == 2 else 0
    printed = model.printed_equations
    truth = truth if printed == model.equations else None  # a name has no value to compare
    return equations_html(model.names, printed, truth, mark, model.digits, first_row, model.symbols)


def findings_html(model: Result, whole: bool = False, written: bool = False) -> str:
    """The law in its usual form, its constants, its main readings or the `whole` of them, and what
    its symbols stand for. A law that is `written` as in a textbook needs no form or masses."""
    legend = [
        f"{math(name_mathml(symbol))}: {escape(name)}"
        for name, symbol in model.symbols.items()
        if symbol != name and not name.endswith("_dot")
    ]
    pieces = [f'<div class="symbols">{"; ".join(legend)}</div>'] if legend else []
    if (findings := model.findings) is None:
        return "".join(pieces)

    def chip(left: str, quantity: Quantity, varies: bool = False) -> str:
        if not quantity.is_determined:
            return f'<span class="open">{left} is not determined</span>'
        return f"<span>{left} = {escape(str(quantity))}{' (mean of the runs)' * varies}</span>"

    def name_html(name: str) -> str:
        label = quantity_label(name, findings.symbols)
        return escape(label) if len(label) > 3 else math(name_mathml(name))

    def chips(quantities: dict[str, Quantity]) -> list[str]:
        return [chip(name_html(n), x, n in findings.varying) for n, x in quantities.items()]

    if not written and (lines := findings.short_lines):
        title = f'<div class="symbols">{escape(findings.title)}</div>' * bool(findings.title)
        usual = "".join(_written_html(*line, findings.variables) for line in lines)
        pieces.append(f'<div class="usual">{title}{usual}</div>')
    starts = [chip(f"{name_html(findings.symbols[n])}(0)", x) for n, x in findings.starts.items()]
    readings, typed = findings.readings, findings.typed.readings if findings.typed else {}
    if not whole:
        main = [n for n in readings if not n.startswith(_IN_TABLE_ONLY)][:_MAX_READINGS]
        readings = {name: x for name, x in readings.items() if name in main or name in typed}
    constants = findings.constants
    if written and model.structure == "bodies":
        constants = {name: x for name, x in constants.items() if not re.fullmatch(r"m\d*", name)}
    for kind, own in (("", chips(constants) + starts), (" readings", chips(readings))):
        pieces += [f'<div class="constants{kind}">{" ".join(own)}</div>'] * bool(own)
    return "".join(pieces)


def _written_html(name: str, summands: Sequence[sympy.Expr], variables: Sequence[str]) -> str:
    parts = []
    for place, (sign, rest) in enumerate(arranged(summand, variables) for summand in summands):
        mark = f'<mo class="{"sign" if place else "first"}">{"−" if sign < 0 else "+"}</mo>'
        parts.append(math(mark * bool(place or sign < 0) + term_mathml(rest, "none")))
    return line_html(name, parts)


def matrix_html(coefficients: Array, library: Library, moving_only: bool = False) -> str:
    """The equations W Θ. No SymPy is built, so it suits long strips."""
    lines = []
    for name, row in zip(library.names, coefficients, strict=True):
        used = enumerate(row.nonzero()[0].tolist())
        parts = [summand_html(library.terms[k], row[k], not place, 3) for place, k in used]
        if parts or not moving_only:
            lines.append(line_html(name, parts))
    return "".join(lines)


def _summands(
    equations: Sequence[sympy.Expr], truth: Sequence[sympy.Expr] | None
) -> list[list[Summand]]:
    if truth is None:
        return [[(*entry, "") for entry in terms_of(equation).items()] for equation in equations]
    rows: list[list[Summand]] = []
    for terms in score_form(equations, truth).terms:
        found: list[Summand] = [
            (e.term, e.found, "off" if e.far_off else e.status) for e in terms if e.found
        ]
        missing: list[Summand] = [(e.term, e.true, e.status) for e in terms if not e.found]
        rows.append((found or [(sympy.S.One, 0.0, "")]) + missing)
    return rows


STYLE = """
.equation { padding-left: 1.2em; text-indent: -1.2em; line-height: 1.45; }
.equation > * { text-indent: 0; }
math { font-family: "Latin Modern Roman", "Times New Roman", "Liberation Serif", serif;
  font-size: 1.15em; math-style: normal; }
math mi { text-transform: none; font-style: italic; }
math mi:has(+ mo), math mi:has(+ mrow > mo:first-child) { font-style: normal; }
math > mi:has(+ mo) { font-style: italic; }
math mo.sign { margin: 0 0.2em 0 0; } math mo.first { margin: 0; }
.constants { display: flex; flex-wrap: wrap; gap: 0.25em; margin: 0.2em 0; font-size: 0.88em; }
.constants span { background: #8A8F9822; border-radius: 0.3em; padding: 0 0.4em; }
.readings span { background: #1F7FC426; }
.symbols { font-size: 0.85em; opacity: 0.8; }
.usual { margin-top: 0.3em; overflow: auto hidden; }
math .dots { font: 0.62em/1 Arial, "Liberation Sans", sans-serif; letter-spacing: 0.08em;
  margin-left: 0.3em; }
.constants .open { background: #E69F0038; }
math mo.times { margin: 0 0.1em; }
math .vector mi, math .vector mi:has(+ mo) { font-weight: bold; font-style: normal; }
math munder mi { font-size: 0.9em; } .equation:has(munder) { padding-top: 0.3em; }
.key { font-size: 0.85em; opacity: 0.8; }
.masses { border-collapse: collapse; margin: 0.2em 0; font-size: 0.9em; }
.masses td { border: 0; border-top: 1px solid #8A8F9855; padding: 0 1em 0 0; text-align: left; }
.term { display: inline-flex; flex-direction: column; align-items: center; }
.term small { font-size: 0.86em; line-height: 1.1; font-family: var(--st-font, sans-serif); }
.term.right small { color: #009E73; }
.term.off small { color: #B87F00; }
.term.spurious { color: #D55E00; }
.term.missing { color: #8A8F98; outline: 1px dashed; border-radius: 3px; padding: 0 0.15em; }
"""
