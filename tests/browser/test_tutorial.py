import re

from benchmarks.tutorial import PICTURES, follow


def test_the_tutorial_leads_to_a_forecast_as_good_as_the_sensor(tab, tmp_path):
    folder = tmp_path / "pictures"
    follow(tab, folder)
    error = re.search(r"best first:\s+Auto ([\d.]+)", tab.text)[1]
    assert float(error) < 2 * 0.04**2
    assert {path.name for path in folder.iterdir()} == {p.name for p in PICTURES.glob("tutorial*")}
