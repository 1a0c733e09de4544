"""Formulas in messages are typeset, and all else stays text."""

from html import escape

import pytest

from benchmarks.stages import words
from engine.explore.sentences import sentence_html
from pages.ui.widgets.text import plain, typeset


def test_a_law_in_a_message_is_typeset():
    text = "A simpler law fits, with x1' = -0.188*x1 - 0.885*x2^2. Use it."
    html = sentence_html(text)
    assert "<msubsup>" in html and "*" not in html
    assert words(html).endswith("−0.188x1 −0.885x22. Use it.")
    assert typeset(text).endswith("$. Use it.") and typeset(text).count("$") == 2


def test_a_generator_in_a_message_is_typeset():
    assert typeset("The data supports the symmetry 'x2, -x1'. Use it.") == (
        r"The data supports the symmetry $(x_{2},\ -x_{1})$. Use it."
    )


@pytest.mark.parametrize(
    "text",
    [
        "The column <b>$a$</b> is empty.",
        "It has x' = 2*x + 3*`my <i>name`. Try it.",
        "It has x' = 2*(x. Try it.",
        "The symmetry 'map: -x, y' holds.",
    ],
)
def test_anything_else_stays_text(text):
    assert sentence_html(text) == escape(text)
    assert typeset(text) == plain(text)
