import pickle
from pathlib import Path

import numpy as np
import pytest

from engine import InputError
from engine.symmetry.laligan import (
    load_symmetry,
    save_symmetry,
    symmetry_from_json,
    symmetry_from_record,
    symmetry_json,
    symmetry_record,
)


def test_saving_and_loading_changes_nothing(bent, tmp_path):
    save_symmetry(bent, tmp_path / "saved.json")
    loaded = load_symmetry(tmp_path / "saved.json")
    x = np.array([[1.0, 2, 20]])
    assert np.array_equal(loaded.transform_jacobian(x, 0.3), bent.transform_jacobian(x, 0.3))
    for part in ("names", "settings", "seed", "quality", "warnings"):
        assert getattr(loaded, part) == getattr(bent, part)


def test_a_file_of_format_1_still_opens():
    symmetry = load_symmetry(Path(__file__).with_name("format-1.json"))
    assert symmetry.names == ("x1", "x2")
    np.testing.assert_allclose(symmetry.field([1.0, 0.5]), [[[0.518386, -0.983519]]], atol=1e-5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": "other"}, "not a saved symmetry"),
        ({"version": 2}, "newer Equiscope"),
        ({"version": "one"}, "no format"),
        ({"names": ["a", "b"]}, "damaged"),
        ({"names": 3}, "damaged"),
        ({"algebra": [[[None] * 3] * 3] * 2}, "missing, infinite"),
        ({"encoder": {"skip": [], "layers": []}}, "lacks a layer"),
        ({"decoder": {}}, "lacks 'layers'"),
        ({"settings": {"speed": 1}}, "Unknown setting"),
        ({"quality": None}, "damaged"),
        ({"closed_form": 3}, "not text"),
        ({"closed_form": "__import__('os')"}, "damaged"),
    ],
)
def test_damaged_records_are_explained(bent, change, message):
    with pytest.raises(InputError, match=message):
        symmetry_from_record(symmetry_record(bent) | change)


def test_other_files_are_refused(bent, tmp_path):
    for content in (b"", pickle.dumps(bent), symmetry_json(bent)[:500], "[" * 100_000):
        with pytest.raises(InputError, match="not JSON"):
            symmetry_from_json(content)
    with pytest.raises(InputError, match="Cannot read"):
        load_symmetry(tmp_path / "absent.json")
    with pytest.raises(InputError, match="Cannot write"):
        save_symmetry(bent, tmp_path / "absent" / "saved.json")
