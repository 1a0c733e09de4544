import numpy as np


def test_uploaded_frames_are_forecast_by_a_job_that_survives_a_change_of_page(tab, tmp_path):
    t, x = np.arange(300) * 0.1, np.linspace(0, 2 * np.pi, 16)
    np.savez(tmp_path / "wave.npz", t=t, u=np.sin(x + x[:, None] - 1.5 * t[:, None, None]))
    tab.open("latent")
    tab.choose("Frames", "Your own frames")
    tab.upload(tmp_path / "wave.npz")
    tab.click("Training settings")
    steps = tab.page.get_by_label("Training steps", exact=True)
    steps.fill("300")
    steps.press("Enter")
    tab.settle()
    tab.page.keyboard.press("Escape")
    tab.click("Find equations")
    tab.go("Home")
    tab.go("Latent")
    tab.wait_for("Forecast of the unseen frames")
    assert "12 → 2" in tab.text
    errors = next(t for t in tab.traces("latent-horizon") if t["name"] == "EquivSINDy-AE")
    assert len(errors["y"]) == 60 and max(errors["y"]) < 0.05

    film = tab.page.locator(".st-key-latent-forecast")
    corners = "plot => plot._fullData.map(trace => trace.z[0][0])"
    first = film.locator(".js-plotly-plot").evaluate(corners)
    film.locator(".slider-rail-touch-rect").click()
    tab.settle()
    truth, forecast, error = film.locator(".js-plotly-plot").evaluate(corners)
    assert abs(truth - first[0]) > 0.1
    assert abs(forecast - truth - error) < 1e-5 and abs(error) < 0.2
