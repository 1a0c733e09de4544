"""Learning a symmetry in a real browser, then saving it and loading it again."""

import numpy as np


def press(tab, key):
    tab.main.locator(f".st-key-{key} button:visible").first.click()


def test_a_learned_symmetry_is_drawn_saved_and_loaded(tab, tmp_path):
    tab.open("symmetry")
    tab.click("Learn it")
    tab.click("Settings")
    steps = tab.page.get_by_label("Training steps", exact=True)
    steps.fill("400")
    steps.press("Enter")
    tab.settle()
    tab.page.keyboard.press("Escape")
    press(tab, "learn")
    tab.main.get_by_text("Work done").wait_for(timeout=300_000)
    tab.main.get_by_text("Held-out error").first.wait_for(timeout=300_000)
    tab.click("Show the latent space")
    drawn = {trace["name"]: trace for trace in tab.traces("latent-orbits")}
    assert np.nanstd(np.array(drawn["Orbits of the group"]["x"], dtype=float)) > 0.1
    assert tab.drawn("field", "Moved").std() > 0.1

    with tab.page.expect_download() as download:
        tab.click("Download")
    download.value.save_as(tmp_path / "symmetry.json")
    tab.click("Use this symmetry")
    assert "learned" not in tab.page.get_by_test_id("stSidebar").inner_text()
    tab.click("Load")
    chooser = tab.page.locator(".st-key-symmetry_file input[type=file]")
    chooser.set_input_files(tmp_path / "symmetry.json")
    tab.wait_for("data now in use")
    assert "symmetry.json" in tab.page.get_by_test_id("stSidebar").inner_text()
    again = {trace["name"]: trace for trace in tab.traces("latent-orbits")}
    np.testing.assert_equal(again["Encoded runs"], drawn["Encoded runs"])


def test_a_symmetry_is_learned_on_one_system_and_used_on_another(tab):
    tab.page.goto(f"{tab.url}/lesson_transfer")  # without waiting for the whole slider
    tab.main.get_by_text("Fitting each draw six ways").wait_for()
    tab.click("Open in the app")
    tab.wait_for("Nothing has been learned yet")
    press(tab, "learn")
    tab.main.get_by_text("The generator so far").wait_for(timeout=300_000)
    tab.main.get_by_text("As a formula").wait_for(timeout=300_000)
    tab.wait_for("Supported")
    assert "x2, -x1, learned on Hopf" in tab.page.get_by_test_id("stSidebar").inner_text()
    tab.click("See its Q basis")
    tab.wait_for("12 → 2")
    tab.go("Discover")
    tab.wait_for("has a formula")


def test_from_newtons_law_to_a_refit_with_its_conserved_quantity(tab):
    tab.page.goto(f"{tab.url}/lesson_orbit")
    tab.main.get_by_text("finds the inverse square law").wait_for()
    tab.click("Open in the app")
    tab.wait_for("Right form")
    tab.wait_for("Conserved:")
    assert tab.drawn("conserved-0", "Run 1")[1].std() < 0.05
    press(tab, "refit_quantity_1")
    tab.page.get_by_role("button", name="Undo refitting with a symmetry").wait_for()
    tab.wait_for("In use")
    tab.wait_for("Right form")
    assert "; conserve:" in tab.page.get_by_test_id("stSidebar").inner_text().replace("\u2060", "")
