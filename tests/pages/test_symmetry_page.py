import pytest


@pytest.mark.parametrize(
    ("system", "reduction"), [("oscillator", "12 → 2"), ("growth", "12 → 3"), ("seir", "60 → 34")]
)
def test_the_papers_reductions(open_app, system, reduction):
    assert open_app("symmetry", system=system, runs=1).metric[0].value == reduction


def test_every_element_of_a_large_basis_can_be_reached(open_app):
    app = open_app("symmetry", system="seir", runs=1)
    app.pills(key="basis_page").set_value(30).run()
    shown = [text.value for text in app.markdown if text.value.startswith("$Q_")]
    assert shown == [f"$Q_{{{number}}}$" for number in (31, 32, 33, 34)]


def test_each_kind_of_symmetry_is_drawn(open_app):
    app = open_app("symmetry", system="pendulum", runs=1, samples=60)
    for preset in ("Time reversal", "Full turn of the angle", "Conserved energy"):
        app.pills(key="symmetry_preset").set_value(preset).run()
        assert not app.exception and not app.error
        assert any("symmetry-picture" in chart.proto.id for chart in app.get("plotly_chart"))
    assert app.text_input(key="symmetry").value.startswith("conserve:")


def test_the_matrix_and_the_formula_are_one_choice(open_app):
    app = open_app("symmetry", symmetry="2*x1, x2")
    app.segmented_control(key="symmetry_way").set_value("Edit a matrix").run()
    assert app.number_input(key="matrix_0_0").value == 2
    app.number_input(key="matrix_0_0").set_value(1.0).run()
    assert app.session_state["workspace"].setup.symmetry == "x1, x2"
    assert app.metric[0].value == "12 → 4"


def test_a_mistake_stays_in_its_field_with_a_sentence(open_app):
    app = open_app("symmetry")
    app.text_input(key="symmetry").set_value("x2").run()
    assert "has 1 components, but there are 2 states" in app.error[0].value
    assert app.text_input(key="symmetry").value == "x2"


def test_an_empty_null_space_is_reported(open_app):
    app = open_app("symmetry", degree=0)
    assert app.metric[0].value == "2 → 0"
    assert any("null space is empty" in warning.value for warning in app.warning)
