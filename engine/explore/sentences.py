"""Messages with their formulas typeset. The engine writes them as text, for terminals and files."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from html import escape

import sympy

from engine.errors import InputError
from engine.explore.typesetting import math, name_mathml, summand_html
from engine.formulas.parser import free_names, parse_formulas
from engine.formulas.printing import derivative_latex, sum_latex
from engine.formulas.terms import terms_of

_PRODUCT = r"[\w.*/^()-]*[\w)]"
_SUM = rf"{_PRODUCT}(?: [+-] {_PRODUCT})*"
# An equation such as x' = -0.5*x, or a generator such as 'x2, -x1'.
_FORMULA = re.compile(
    rf"\b(?P<name>[A-Za-z]\w*)' = (?P<rate>{_SUM})(?=[.,;]?(?:$| (?![+-] )))"
    rf"|(?<=symmetry )'(?P<field>{_SUM}(?:, {_SUM})*)'",
    re.ASCII,
)


def _pieces(text: str) -> Iterator[tuple[str, str, list[sympy.Expr]]]:
    """Words, the state whose equation follows them if there is one, and the formulas."""
    done = 0
    for match in _FORMULA.finditer(text):
        with suppress(InputError):  # it only looked like a formula, so it stays among the words
            written = match["rate"] or match["field"]
            formulas = parse_formulas(written, free_names(written, []))
            yield text[done : match.start()], match["name"] or "", formulas
            done = match.end()
    yield text[done:], "", []


def sentence_html(text: str) -> str:
    html = ""
    for words, name, formulas in _pieces(text):
        sums = ", ".join(map(_sum_html, formulas))
        left = math(f"{name_mathml(name, 1)}<mo>=</mo>") if name else ""
        html += escape(words) + (f"({sums})" if sums and not name else left + sums)
    return html


def _sum_html(formula: sympy.Expr) -> str:
    terms = enumerate(terms_of(formula).items())
    return " ".join(summand_html(*term, not place) for place, term in terms) or math("<mn>0</mn>")


def sentence_markdown(text: str, plain: Callable[[str], str]) -> str:
    """`plain` protects the words from being read as Markdown."""
    markdown = ""
    for words, name, formulas in _pieces(text):
        markdown += " " * words.startswith(" ") + plain(words)
        if sums := r",\ ".join(map(sum_latex, formulas)):
            markdown += f" ${derivative_latex(name)} = {sums}$" if name else f" $({sums})$"
    return markdown.strip()
