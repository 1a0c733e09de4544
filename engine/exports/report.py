"""One HTML file with the set-up, equations, tables and figures, which needs no network."""

from collections.abc import Mapping, Sequence
from html import escape

import sympy

from engine.explore import typesetting
from engine.explore.remarks import cautions, state_verdicts
from engine.explore.tables import Row, cell_text
from engine.explore.textbook import textbook_html
from engine.methods.result import Result

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 60rem; margin: 2rem auto; padding: 0 1rem;
  color: #222; background: #fff; }
table { border-collapse: collapse; margin: 1rem 0; }
th, td { padding: .25rem .8rem; border-bottom: 1px solid #ddd; text-align: left; }
table { display: block; overflow-x: auto; } td + td + td { white-space: nowrap; }
pre { background: #f5f5f5; padding: 1rem; overflow-x: auto; }
.warning { background: #fff6dd; padding: .5rem .8rem; }
h3 span { border-radius: .3rem; padding: 0 .4rem; font-size: .9rem; }
.firm { background: #d4efe7; } .tentative { background: #faedcf; } .poor { background: #f8e4d4; }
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
    """The verdict, equations and reasons; given the truth, wrong terms are marked."""
    verdict = f'<span class="{model.trust.level}">{model.trust.level}</span>' if model.trust else ""
    pieces = [f"<h3>{escape(label)} {verdict}</h3>", textbook_html(model)]
    pieces += (
        [paragraph_html(str(model.details["structure"]))] if "structure" in model.details else []
    )
    pieces.append(typesetting.result_html(model, truth))
    pieces.append(typesetting.findings_html(model, whole=True))
    if model.model:
        pieces.append(code_html(model.model))
    if states := state_verdicts(model):
        pieces.append(paragraph_html(", ".join(f"{n}: {level}" for n, level in states.items())))
    pieces += map(paragraph_html, model.trust.reasons if model.trust else ())
    pieces += [f'<p class="warning">{escape(sentence)}</p>' for sentence in cautions(model)]
    return "\n".join(pieces)
