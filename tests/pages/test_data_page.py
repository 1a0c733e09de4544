import json

import pytest


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("x' = __import__('os')", "is not allowed"),
        ("x' = x^999", "exponent"),
        ("x' = y", "Unknown name"),
        ("x' = 1 + x^2", "diverge"),
    ],
)
def test_bad_equations_get_a_sentence_and_nothing_is_lost(open_app, text, complaint):
    app = open_app("data", source="typed", noise=0.33)
    app.text_area(key="equations").set_value(text).run()
    assert not app.exception
    assert [complaint in error.value for error in app.error] == [True]
    assert app.text_area(key="equations").value == text
    assert app.slider(key="noise").value == 33


def test_an_impossible_amount_is_explained(open_app):
    app = open_app("data")
    app.number_input(key="runs").set_value(0).run()
    assert "number of runs" in app.error[0].value


def test_each_source_keeps_its_own_choices(open_app):
    app = open_app("data", noise=0.4, symmetry="x1, x2")
    app.segmented_control(key="source").set_value("typed").run()
    assert app.session_state["workspace"].setup.symmetry == ""
    app.segmented_control(key="source").set_value("built-in").run()
    assert app.slider(key="noise").value == 40
    assert app.session_state["workspace"].setup.symmetry == "x1, x2"


def test_charts_thin_what_they_draw(open_app):
    app = open_app("data", runs=8, samples=10_000, step=0.002)
    specs = [chart.proto.spec for chart in app.get("plotly_chart")]
    assert max(map(len, specs)) < 250_000
    assert [trace["name"] for trace in json.loads(specs[1])["data"]] == ["Measured", "Smoothed"]


def test_positions_alone_give_a_second_order_equation(open_app):
    app = open_app("data", source="upload", methods=["auto"])
    app.selectbox(key="upload_example").set_value("van-der-pol.txt").run()
    app.toggle(key="order").set_value(True).run()
    app.switch_page("pages/forecast.py").run()
    assert not app.exception and not app.error
    model = app.session_state["workspace"].fits["auto"].model
    assert model.names == [model.names[0], f"{model.names[0]}_dot"]
    assert list(map(len, model.coefficients)) == [1, 3]
