"""One HTML file with the set-up, equations, tables and figures, which needs no network."""

from collections.abc import Mapping, Sequence
from html import escape

import sympy

from engine.evaluation.forms import TermComparison, score_form
from engine.explore.tables import Row, cell_text, term_label
from engine.formulas.printing import number_text
from engine.methods.result import Result

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 60rem; margin: 2rem auto; padding: 0 1rem;
  color: #222; background: #fff; }
table { border-collapse: collapse; margin: 1rem 0; }
th, td { padding: .25rem .8rem; border-bottom: 1px solid #ddd; text-align: left; }
pre { background: #f5f5f5; padding: 1rem; overflow-x: auto; }
.equation { font: 1.15rem Georgia, serif; margin: .3rem 0; padding-left: 2em; text-indent: -2em; }
.equation span { display: inline-block; text-indent: 0; }
.equation small { font: .7rem system-ui, sans-serif; }
.spurious { color: #b84f00; } .missing { color: #6b7079; }
.warning { background: #fff6dd; padding: .5rem .8rem; }
"""
# The report may run its own chart code, but can fetch and send nothing.
_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data: blob:"
)


def html_report(title: str, sections: Mapping[str, Sequence[str]]) -> str:
    """`sections` maps a heading to pieces of HTML, such as those that the functions here make."""
    body = "\n".join(
        f"<h2>{escape(heading)}</h2>\n" + "\n".join(pieces)
        for heading, pieces in sections.items()
        if pieces
    )
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head>\n"
        f"<body><h1>{escape(title)}</h1>\n{body}\n</body></html>\n"
    )


def paragraph_html(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def code_html(source: str) -> str:
    return f"<pre>{escape(source)}</pre>"


def table_html(rows: Sequence[Row]) -> str:
    def line(tag: str, cells: Sequence[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell_text(c))}</{tag}>" for c in cells) + "</tr>"

    lines = (
        [line("th", list(rows[0])), *(line("td", list(row.values())) for row in rows)]
        if rows
        else []
    )
    return "<table>" + "\n".join(lines) + "</table>"


def model_html(label: str, model: Result, truth: Sequence[sympy.Expr] | None = None) -> str:
    """The equations and warnings; given the truth, spurious and missing terms are marked."""
    pieces = [f"<h3>{escape(label)}</h3>"]
    compared = score_form(model.equations, model.equations if truth is None else truth).terms
    for name, terms in zip(model.names, compared, strict=True):
        found = [entry for entry in terms if entry.found]
        parts = [_term_html(entry, first=not place) for place, entry in enumerate(found)] or ["0"]
        right_side = " ".join(parts + [_term_html(entry) for entry in terms if not entry.found])
        pieces.append(f'<p class="equation">{escape(name)}′ = {right_side}</p>')
    pieces += [f'<p class="warning">{escape(sentence)}</p>' for sentence in model.warnings]
    return "\n".join(pieces)


def _term_html(entry: TermComparison, first: bool = False) -> str:
    term, value, status = entry.term, entry.found or entry.true, entry.status
    factor = "" if term == 1 else f" {escape(term_label(term))}"
    text = f"{'− ' if value < 0 else '' if first else '+ '}{number_text(abs(value))}{factor}"
    if status == "right":
        return f"<span>{text}</span>"
    text = f"[{text}]" if status == "missing" else text
    return f'<span class="{status}">{text} <small>({status})</small></span>'
