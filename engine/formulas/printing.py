"""Expressions as plain text and LaTeX. Users' names are always escaped."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence

import sympy
from sympy.printing.latex import LatexPrinter
from sympy.printing.pretty.pretty_symbology import greek_unicode
from sympy.printing.str import StrPrinter

from engine.formulas.parser import written_name
from engine.formulas.terms import terms_of

DIGITS = 4  # more than measured data usually fixes

_GREEK = re.compile(
    "alpha|beta|gamma|delta|epsilon|zeta|eta|theta|kappa|lambda|mu|nu|xi|rho|sigma|tau|phi|chi|psi"
    "|omega|Gamma|Delta|Theta|Lambda|Xi|Sigma|Phi|Psi|Omega"
)
_LATEX_ESCAPES = {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    **{character: "\\" + character for character in "{}$&#_%"},
}
_SIGNS = {"°": r"{}^{\circ}", "·": r"{\cdot}"} | {
    letter: f"{{\\{name}}}" for name, letter in greek_unicode.items() if _GREEK.fullmatch(name)
}


def number_text(value: float, digits: int = DIGITS) -> str:
    """Significant digits, so that a small number never prints as 0.000."""
    return f"{value:.{digits}g}"


def number_latex(value: float, digits: int = DIGITS) -> str:
    mantissa, _, exponent = number_text(value, digits).partition("e")
    return rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else mantissa


def name_latex(name: str) -> str:
    """x1 as x₁, theta as θ, x_dot as ẋ; any other name as escaped text."""
    if name.endswith("_dot") and len(name) > len("_dot"):
        return rf"\dot{{{name_latex(name.removesuffix('_dot'))}}}"
    if match := re.fullmatch(r"([A-Za-z]+)([0-9]*)", name):
        stem, index = match.groups()
        if len(stem) == 1 or _GREEK.fullmatch(stem):
            letter = stem if len(stem) == 1 else "{\\" + stem + "}"
            return f"{letter}_{{{index}}}" if index else letter
    return text_latex(name)


def text_latex(text: str) -> str:
    """Any text, such as a unit, in math mode. Powers, ° and Greek letters work in pdfLaTeX."""
    pieces = []
    for piece in filter(None, re.split(r"([⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+|[°·µ]|[α-ωΓ-Ω])", text)):
        plain = unicodedata.normalize("NFKC", piece).replace("−", "-")
        if piece[0] in "⁻⁰¹²³⁴⁵⁶⁷⁸⁹":
            pieces.append(f"{{}}^{{{plain}}}")
        elif plain in _SIGNS:
            pieces.append(_SIGNS[plain])
        else:
            pieces.append(r"\text{" + "".join(_LATEX_ESCAPES.get(c, c) for c in piece) + "}")
    return "".join(pieces)


def derivative_latex(name: str) -> str:
    """The left side of a state's equation."""
    symbol = name_latex(name)
    if symbol.startswith(r"\dot{") and symbol.count(r"\dot") == 1 and r"\text" not in symbol:
        return symbol.replace(r"\dot", r"\ddot")
    if symbol.startswith(r"\dot{\text") and symbol.count(r"\dot") == 1:
        return rf"\tfrac{{d^2}}{{dt^2}}\,{name_latex(name.removesuffix('_dot'))}"
    if r"\text" in symbol or r"\dot" in symbol:
        return rf"\tfrac{{d}}{{dt}}\,{symbol}"
    stem, mark, index = symbol.partition("_")
    return rf"\dot{{{stem}}}{mark}{index}"


class _TextPrinter(StrPrinter):
    def __init__(self, digits: int, order: str | None = None) -> None:
        super().__init__({"order": order})
        self.digits = digits

    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        return written_name(symbol.name)

    def _print_Float(self, number: sympy.Float) -> str:
        return number_text(float(number), self.digits)

    def _print_Abs(self, size: sympy.Abs) -> str:
        return f"abs({self._print(size.args[0])})"

    def _print_Heaviside(self, step: sympy.Heaviside) -> str:
        return f"step({self._print(step.args[0])})"

    def _print_Exp1(self, _: sympy.Expr) -> str:
        return "exp(1)"

    def _print_Pow(self, power: sympy.Pow, rational: bool = False) -> str:
        text = super()._print_Pow(power, rational)
        # Only the operator: a name in backticks may hold asterisks of its own.
        return re.sub(r"(`[^`]*`)|\*\*", lambda match: match.group(1) or "^", text)


class _LatexPrinter(LatexPrinter):
    def __init__(self, digits: int, order: str | None = None) -> None:
        super().__init__({"mul_symbol": r"\,", "order": order})
        self.digits = digits

    def _print_Symbol(self, symbol: sympy.Symbol, style: str = "plain") -> str:
        return name_latex(symbol.name)

    def _print_Float(self, number: sympy.Float) -> str:
        return number_latex(float(number), self.digits)

    def _print_Heaviside(self, step: sympy.Heaviside, exp: str | None = None) -> str:
        return rf"\operatorname{{step}}\left({self._print(step.args[0])}\right)"


def formula_text(expression: sympy.Expr, digits: int = DIGITS) -> str:
    """The expression as it stands, in the syntax that the parser reads."""
    return _TextPrinter(digits).doprint(expression)


def formula_latex(expression: sympy.Expr, digits: int = DIGITS) -> str:
    return _LatexPrinter(digits).doprint(expression)


def term_latex(term: sympy.Expr, coefficient: float, digits: int = DIGITS) -> str:
    """One term with the size of its coefficient; the caller sets the sign."""
    size = number_latex(abs(coefficient), digits)
    if term == 1:
        return size
    return formula_latex(term, digits) if size == "1" else rf"{size}\,{formula_latex(term, digits)}"


def _term_text(term: sympy.Expr, coefficient: float, digits: int) -> str:
    size = number_text(abs(coefficient), digits)
    if term == 1:
        return size
    text = formula_text(term, digits)
    if text.startswith("1/"):
        return size + text[1:]
    return text if size == "1" else f"{size}*{text}"


def _signed_sum(parts: Iterable[tuple[float, str]]) -> str:
    joined = " ".join(f"{'-' if coefficient < 0 else '+'} {text}" for coefficient, text in parts)
    return "-" + joined[2:] if joined.startswith("-") else joined[2:] or "0"


def sum_text(expression: sympy.Expr, digits: int = DIGITS) -> str:
    """A right-hand side multiplied out, simplest term first."""
    terms = terms_of(expression).items()
    return _signed_sum((value, _term_text(term, value, digits)) for term, value in terms)


def sum_latex(expression: sympy.Expr, digits: int = DIGITS) -> str:
    terms = terms_of(expression).items()
    return _signed_sum((value, term_latex(term, value, digits)) for term, value in terms)


def arranged(summand: sympy.Expr, variables: Collection[str]) -> tuple[int, sympy.Expr]:
    """Its sign and the rest, in the order in which people write it: constants come before
    variables, and x − c is not −c + x. Print it with no ordering of the printer's own."""

    def rank(factor: sympy.Expr) -> tuple[bool, bool, bool]:
        varies = any(symbol.name in variables for symbol in factor.free_symbols)
        return not factor.is_number, varies, factor.is_Add or factor.is_Function

    def rebuilt(part: sympy.Expr) -> sympy.Expr:
        if part.is_Atom or (part.is_Rational or part.is_number):
            return part
        arguments = list(part.args)
        if part.is_Add:
            arguments.sort(key=lambda term: (bool(term.as_coeff_Mul()[0] < 0), term.is_number))
        elif part.is_Mul:
            factor, rest = part.as_coeff_Mul()
            typed = factor.is_Rational and factor.q > 4 and abs(factor.p) > 1  # 1.2 t, not 6 t / 5
            numbers = [sympy.Float(factor) if typed else factor] * (factor != 1)
            arguments = numbers + sorted(sympy.Mul.make_args(rest), key=rank)
        return part.func(*map(rebuilt, arguments), evaluate=False)

    sign = -1 if summand.as_coeff_Mul()[0] < 0 else 1
    factors = (sign * summand.as_coeff_Mul()[0], *sympy.Mul.make_args(summand.as_coeff_Mul()[1]))
    return sign, rebuilt(sympy.Mul(*([f for f in factors if f != 1] or [1]), evaluate=False))


def written_text(
    summands: Sequence[sympy.Expr], variables: Collection[str], latex: bool = False
) -> str:
    """A sum that is not multiplied out, with its `summands` in this order."""
    printer = (_LatexPrinter if latex else _TextPrinter)(DIGITS, "none")
    parts = (arranged(summand, variables) for summand in summands)
    return _signed_sum((sign, printer.doprint(rest)) for sign, rest in parts)


def equation_text(name: str, expression: sympy.Expr, digits: int = DIGITS) -> str:
    return f"{written_name(name)}' = {sum_text(expression, digits)}"
