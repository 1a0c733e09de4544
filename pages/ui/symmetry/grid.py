"""The grid of coefficients, which collapses to the free ones as it appears."""

from html import escape

import numpy as np

from engine.arrays import Array
from engine.explore.tables import term_label
from engine.explore.typesetting import math, matrix_html, name_mathml, term_mathml
from engine.formulas.library import Library
from pages.ui.charts.colours import series_colour
from pages.ui.stage.markup import box, button
from pages.ui.stage.stage import pack, show_stage

_MOST_WRITTEN = 16  # terms: beyond them a cell has no room for its words
_MOST_NAMED = 6  # equations: beyond them the grid is a small map, with no words
_MOST_LINES = 2  # of one element; the rest mostly repeat these for other parts
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def numbered(letter: str, element: int) -> str:
    return letter + str(element + 1).translate(_SUBSCRIPTS)


def _entry(shares: Array) -> str:
    """One coefficient as a sum of the β."""
    parts = [
        f"{'−' if shares[k] < 0 else '+'}{'' if abs(shares[k]) == 1 else f'{abs(shares[k]):.2g}'}"
        + numbered("β", k)
        for k in shares.nonzero()[0].tolist()
    ]
    return "".join(parts).removeprefix("+")


def coefficient_grid(basis: Array, library: Library) -> str:
    """Equations by terms. A press on a free cell is the action {"element": its first β}."""
    named = len(library.names) <= _MOST_NAMED
    written = named and len(library) <= _MOST_WRITTEN
    cells = ["<span></span>"]
    cells += [box("head", math(term_mathml(term)) if written else "") for term in library.terms]
    labels = list(map(term_label, library.terms))
    for name, row in zip(library.names, basis.transpose(1, 2, 0), strict=True):
        cells.append(box("head", math(name_mathml(name, 1)) * named))
        for column, shares in enumerate(row):
            delay = f"--turn:{column / len(row):.2f}"
            if not shares.any():
                cells.append(box("cell zero", "0" * written, style=delay))
                continue
            first, entry = int(np.flatnonzero(shares)[0]), _entry(shares)
            words = (entry if len(entry) <= 72 // len(library) else "Σ") * written
            press = button(escape(words), {"element": first}, "", f"{labels[column]}: {entry}")
            cells.append(box("cell", press, style=f"{delay};--tone:{series_colour(first)}"))
    kind = "coefficients" + (" dense" if len(library) > 10 else "") + (" blank" * (not written))
    return box(kind, *cells, style=f"--terms:{len(library)};--rows:{len(library.names)}")


def element_html(basis: Array, library: Library, number: int) -> str:
    """One element's name and its first equations."""
    first, rows = basis[number].copy(), np.flatnonzero(basis[number].any(axis=1))
    left_out = rows[_MOST_LINES:] if len(rows) > _MOST_LINES + 1 else rows[:0]
    first[left_out] = 0
    more = box("note", f"and {len(left_out)} more equations") * bool(len(left_out))
    return box(
        "row stays",
        f'<b class="snug" style="color:{series_colour(number)}">{numbered("Q", number)}</b>',
        box("equations", matrix_html(first, library, moving_only=True), more),
    )


def show_allowed(basis: Array, library: Library) -> None:
    """The grid and every element, where there is no data to draw them over."""
    cards = (box("card", element_html(basis, library, k)) for k in range(len(basis)))
    layout = box("column", coefficient_grid(basis, library), box("elements", *cards))
    show_stage("allowed", pack(layout, {(): {}}))
