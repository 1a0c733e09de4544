import numpy as np
import pytest

from engine import InputError, Trajectories
from engine.data.preparation import prepare
from engine.storage.records import decode, encode

t = np.arange(6.0)
x = np.arange(24.0).reshape(2, 6, 2)


@pytest.mark.parametrize(
    ("times", "states"), [(t, x), ([t, t], list(x)), (np.array([t, t]), x), (list(t), x.tolist())]
)
def test_layouts_agree(times, states):
    data = Trajectories(times, states, inputs={"u": t})
    assert data.names == ["x1", "x2"]
    assert np.array_equal(data.x, x)
    assert np.array_equal(data.t, [t, t])
    assert np.array_equal(data.inputs["u"], [t, t])


def test_runs_may_differ_in_length_and_one_state_may_be_flat():
    data = Trajectories([t, t[:4]], [t, t[:4]], ["x"])
    assert [run.shape for run in data.x] == [(6, 1), (4, 1)]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((t[:5], x), "5 values"),
        ((t[::-1], x), "does not increase"),
        ((t, x, ["a"]), "1 names for 2"),
        ((t, x, ["a", "a"]), "used twice"),
        ((t, x, None, {"x1": t}), "used twice"),
        ((t, np.where(x > 3, x, np.inf)), "infinite"),
        ((t, x * np.nan), "no values"),
        ((t, [["a", "b"]] * 6), "numbers"),
        ((t, np.ones((6, 40))), "limit"),
    ],
)
def test_refusals_name_the_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Trajectories(*arguments)


def test_a_window_cuts_every_run_and_keeps_the_times():
    data = Trajectories([t, t + 2, t + 10], [*x, x[0]], inputs={"u": [t, -t, t]}, notes=["Old."])
    cut = data.window(2, 4)
    assert np.array_equal(cut.t, [[2, 3, 4], [2, 3, 4]])
    assert np.array_equal(cut.x, [x[0, 2:5], x[1, :3]])
    assert np.array_equal(cut.inputs["u"], [[2, 3, 4], [0, -1, -2]])
    assert cut.notes == ["Old.", "Dropped 1 run with no sample in the window."]
    assert [len(run) for run in data.window(end=11).t] == [6, 6, 2]
    assert [len(run) for run in data.window(start=0).t] == [6, 6, 6]


def test_a_window_forgives_rounded_times():
    assert Trajectories(t * 0.1, x[0]).window(0.1, 0.3).sample_count == 3


@pytest.mark.parametrize(
    ("edges", "cause"),
    [
        ((4, 2), "start that comes before the end"),
        ((7, None), "Time runs from 0 to 5"),
        ((2.2, 2.8), "No sample"),
        (("2", None), "start must be a number"),
        ((None, np.nan), "end must be a number"),
        ((4, 5), "'x2' has no values in the window"),
    ],
)
def test_a_bad_window_is_refused(edges, cause):
    with pytest.raises(InputError, match=cause):
        Trajectories(t, np.c_[t, np.where(t < 3, t, np.nan)]).window(*edges)


def test_units_run_names_and_uncertainties_survive_every_operation():
    times = np.linspace(0, 5, 40)
    data = Trajectories(
        times,
        [np.c_[np.sin(times), np.cos(times)]] * 2,
        ["q [mm]", "p"],
        {"u": times},
        units={"u": "V"},
        time_unit="s",
        run_names=["cold", "warm"],
        uncertainties={"p": 1 + times},
    )
    cut = prepare(data.select([(1, slice(None))]).window(start=1).with_notes(["Cut."]), order=2)
    arrays = {}
    record = encode(cut, arrays)
    for kept in (cut, decode(Trajectories, record, dict(arrays.values()).__getitem__)):
        assert kept.units == {
            "q [mm]": "mm",
            "p": None,
            "q [mm]_dot": "mm/s",
            "p_dot": None,
            "u": "V",
        }
        assert (kept.time_unit, kept.run_names) == ("s", ["warm"])
        np.testing.assert_array_equal(kept.uncertainties["p"], [1 + times[times >= 1]])
    assert data.replace(units={"q [mm]": None, "p": "N"}).units == {
        "q [mm]": None,
        "p": "N",
        "u": "V",
    }


def test_replicates_become_their_mean_with_its_standard_error():
    data = Trajectories([0, 0, 0, 1, 2, 2], [1, 2, 3, 5, 7, 9])
    assert (data.t[0].tolist(), data.x[0][:, 0].tolist()) == ([0, 1, 2], [2, 5, 8])
    np.testing.assert_allclose(data.uncertainties["x1"][0] ** 2, 4 / 3 / np.array([3, 1, 2]))
    np.testing.assert_allclose(data.weights()[0][:, 0], [1.5, 0.5, 1])


def test_replicates_are_weighted_by_their_uncertainties():
    data = Trajectories([0, 0, 1], [0, 5, 1], uncertainties={"x1": [1, 2, 1]})
    np.testing.assert_allclose(data.x[0][:, 0], [1, 1])
    np.testing.assert_allclose(data.uncertainties["x1"][0] ** 2, [0.8, 1])


def test_a_complex_state_becomes_two():
    data = Trajectories(t, np.exp(1j * t), ["z"])
    assert data.names == ["Re z", "Im z"]
    np.testing.assert_allclose(data.x[0], np.c_[np.cos(t), np.sin(t)])


@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        ({"units": {"y": "m"}}, "Unknown name in units"),
        ({"time_unit": 3}, "text or None"),
        ({"run_names": ["one"]}, "one name a run"),
        ({"uncertainties": {"x1": -1}}, "negative"),
    ],
)
def test_bad_labels_are_refused(labels, cause):
    with pytest.raises(InputError, match=cause):
        Trajectories(t, x, **labels)
