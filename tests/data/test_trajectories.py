import numpy as np
import pytest

from engine import InputError, Trajectories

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
        ((t, x * 1j), "complex"),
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
