"""A picture of a symmetry: its field, and a trajectory that it moves."""

from collections.abc import Callable

import numpy as np
import streamlit as st

from engine.arrays import Array
from engine.explore.material import Material
from engine.explore.motion import most_moved, plane_grid, reach
from engine.symmetry.base import Symmetry
from engine.symmetry.stated import Part, StatedSymmetry
from pages.ui.charts.colours import BLUE, ORANGE
from pages.ui.charts.figures import arrows, figure, joined, padded_range, show_chart, thin, trace
from pages.ui.charts.portraits import choose_plane, plane_caption, time_axis
from pages.ui.shell.state import setup, shown_as
from pages.ui.widgets.text import explained

_POINTS = 800


@st.fragment
@explained()
def show_symmetry(symmetry: Symmetry, material: Material) -> None:
    order = setup().order
    t, states = (
        thin(runs[0], _POINTS) for runs in (material.preview.data.t, material.preview_states(order))
    )
    if not np.isfinite(states).all():
        st.caption("The first run lacks a state, so there is no trajectory to move.")
        return
    picture = _Picture(material.names(order), t, states)
    if not isinstance(symmetry, StatedSymmetry):
        count = len(symmetry.field(states[:1]))
        picture.show_flow(symmetry, _choose_part([f"Generator {k + 1}" for k in range(count)]))
        return
    part = symmetry.parts[_choose_part([part.text for part in symmetry.parts])]
    if part.kind == "generator":
        picture.show_flow(symmetry, symmetry.generators.index(part))
    elif part.kind == "conserve":
        _show_conserved(part, material, order)
    else:
        picture.show_map(part)


def _choose_part(labels: list[str]) -> int:
    if len(labels) == 1:
        return 0
    choices = setup().panel("picture", part=0, share=0.3)
    part = min(choices["part"], len(labels) - 1)
    options = shown_as(part, lambda new: choices.update(part=new), "picture_part")
    st.selectbox("Draw", range(len(labels)), format_func=labels.__getitem__, **options)
    return part


def _show_conserved(part: Part, material: Material, order: int) -> None:
    origin, title = time_axis(material.data.t[0])
    runs = zip(material.preview.data.t, material.preview_states(order), strict=True)
    curves = joined([np.column_stack([t - origin, part.values(x)]) for t, x in runs], _POINTS)
    chart = figure([trace(curves, line={"color": BLUE})], title, "The stated quantity")
    show_chart(chart, "symmetry-picture")
    st.caption("The quantity along the smoothed runs. If it is conserved, each line is level.")


class _Picture:
    """A plane of two states or, for a single state, that state against time."""

    def __init__(self, names: list[str], t: Array, states: Array) -> None:
        self.names, self.states = names, states
        origin, self.time_title = time_axis(t)
        self.t = t - origin

    def show_flow(self, symmetry: Symmetry, generator: int) -> None:
        limit = reach(symmetry, generator, self.states)
        choices = setup().panel("picture", part=0, share=0.3)
        epsilon = st.slider(
            "Move along the group, ε",
            -limit,
            limit,
            step=limit / 50,
            format="%.2g" if limit < 0.5 else "%.2f",
            **shown_as(
                choices["share"] * limit, lambda new: choices.update(share=new / limit), "epsilon"
            ),
        )
        few = thin(self.states, 60)
        # Far from its data a network only guesses, so its picture stays close.
        shares = (-1, -0.5, 0.5, 1) if isinstance(symmetry, StatedSymmetry) else (-0.15, 0.15)
        sweep = [symmetry.transform(few, share * limit)[generator] for share in shares]
        moved = symmetry.transform(self.states, epsilon)[generator]
        note = self._draw(moved, np.vstack(sweep), lambda x: symmetry.field(x)[generator])
        st.caption(
            "Arrows show the generator. If it is a symmetry, the moved curve is a solution." + note
        )

    def show_map(self, part: Part) -> None:
        moved = part.values(self.states)
        self._draw(moved[::-1] if part.kind == "reverse" else moved, moved, None)
        direction = " run backwards" if part.kind == "reverse" else ""
        st.caption(f"Under a true symmetry, the mapped curve{direction} is a solution too.")

    def _draw(self, moved: Array, sweep: Array, field: Callable[[Array], Array] | None) -> str:
        """The axes cover `sweep`, so that they stand still while the slider moves."""
        place, single = st.container(), len(self.names) == 1
        everything = np.vstack([self.states, sweep[np.isfinite(sweep).all(axis=1)]])
        if single:
            titles, note = [self.time_title, self.names[0]], ""
            ranges = [padded_range(self.t, 0.02), padded_range(everything, 0.05)]
            curves = [np.column_stack([self.t, x]) for x in (self.states, moved)]
            grid = plane_grid(curves[0], (0, 1), ranges)
            vectors = np.column_stack([0 * grid[:, 0], field(grid[:, 1:])]) if field else None
        else:
            change = field(self.states) if field else sweep - self.states
            axes = choose_plane(self.names, "symmetry", most_moved(self.states, change))
            titles, note = [self.names[k] for k in axes], plane_caption(self.names, axes)
            ranges = [padded_range(everything[:, k], 0.05) for k in axes]
            curves = [x[:, axes] for x in (self.states, moved)]
            grid = plane_grid(self.states, axes, ranges)
            grid, vectors = grid[:, axes], field(grid)[:, axes] if field else None
        traces = [] if vectors is None else [arrows(grid, vectors)]
        styles = {"Smoothed run": {"color": BLUE}, "Moved": {"color": ORANGE, "dash": "dash"}}
        for curve, (name, style) in zip(curves, styles.items(), strict=True):
            traces.append(trace(curve, name, line=style | {"width": 2.5}))
            traces.append(
                trace(curve[:1], mode="markers", marker={"color": style["color"], "size": 9})
            )
        across, up = ({"range": bounds, "zeroline": False, "showgrid": False} for bounds in ranges)
        if not single and 0.6 < np.ptp(ranges[0]) / np.ptp(ranges[1]) < 1.6:
            up["scaleanchor"] = "x"  # so that a rotation looks like one
        with place:
            show_chart(
                figure(traces, titles[0], titles[1], xaxis=across, yaxis=up), "symmetry-picture"
            )
        return note
