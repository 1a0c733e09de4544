"""One HTML file with the set-up, equations, tables and figures, which needs no network."""

from collections.abc import Mapping, Sequence
from html import escape

import sympy

from engine.explore import typesetting
from engine.explore.tables import Row, cell_text
from engine.methods.result import Result

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 60rem; margin: 2rem auto; padding: 0 1rem;
  color: #222; background: #fff; }
table { border-collapse: collapse; margin: 1rem 0; }
th, td { padding: .25rem .8rem; border-bottom: 1px solid #ddd; text-align: left; }
pre { background: #f5f5f5; padding: 1rem; overflow-x: auto; }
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
        f"<title>{escape(title)}</title><style>{_STYLE}{typesetting.STYLE}</style></head>\n"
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
    pieces = [
        f"<h3>{escape(label)}</h3>",
        typesetting.equations_html(model.names, model.equations, truth),
    ]
    pieces += [f'<p class="warning">{escape(sentence)}</p>' for sentence in model.warnings]
    return "\n".join(pieces)
