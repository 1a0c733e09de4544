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
