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
