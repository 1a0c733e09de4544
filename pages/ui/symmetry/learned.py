"""What LaLiGAN learned: its field, its quality, its latent space and the matrix L."""

import numpy as np
import streamlit as st

from engine.arrays import Array
from engine.data.preparation import prepare
from engine.errors import InputError
from engine.explore.derived import learned_here
from engine.explore.material import Material
from engine.explore.motion import most_moved, reach
from engine.symmetry.base import Symmetry
from engine.symmetry.laligan import LearnedSymmetry
from engine.symmetry.laligan.learn import quality_on
from engine.symmetry.laligan.quality import GOOD_RATIO, Quality
from pages.ui.charts.colours import BLUE, ORANGE, TRUTH, translucent
from pages.ui.charts.figures import figure, joined, padded_range, show_chart, thin, trace
from pages.ui.charts.portraits import choose_plane
from pages.ui.shell.state import remembered, setup, workspace
from pages.ui.stage.markup import box, control, slot
from pages.ui.stage.stage import Frame, Position, pack, show_stage
from pages.ui.symmetry.picture import View, choose_part, epsilon_control
from pages.ui.symmetry.search import show_verdict
from pages.ui.widgets.text import plain

_ORBITS = 9
_EPSILONS = np.linspace(-np.pi, np.pi, 81)
_ABOVE = "--above:19rem"


def _view(material: Material, field: Array | None = None) -> tuple[View, Array]:
    """The smoothed data, in the plane that `field` at the first run moves most, and that run."""
    runs = [thin(run, 300) for run in material.preview_states(setup().order)]
    if not (runs := [run for run in runs if np.isfinite(run).all()]):
        raise InputError("None of the first runs has every state, so there is nothing to draw.")
    states, names = np.vstack(runs), material.names(setup().order)
    axes = (0, 1) if field is None else most_moved(states, field)
    # Far from its data a network only guesses, so its picture stays close.
    margin = 0.15 * np.ptp(states, axis=0)
    corners = np.array([states.min(axis=0) - margin, states.max(axis=0) + margin])
    view = View.around(names, states, corners, axes, float(np.ptp(material.preview.data.t[0])))
    view.plot.line(joined(list(map(view.curve, runs))), BLUE, label="Smoothed data")
    return view, runs[0]


def show_forming(symmetry: Symmetry | None, material: Material) -> None:
    """The data, under the first generator as far as it has been trained."""
    view, _ = _view(material)
    plot = view.plot
    if symmetry is not None:
        field = symmetry.field(view.grid())[0]
        plot = view.with_arrows(field, 0.0, colour=ORANGE, label="The generator so far")
    layout = box("column screen", slot("forming"), style=_ABOVE)
    show_stage("forming", pack(layout, {(): {"forming": plot}}, ease=True))


def show_field(symmetry: Symmetry, material: Material) -> int:
    """A generator's field, and the first run moved along it. Returns which generator."""
    place, (_, run) = st.container(), _view(material)
    fields = symmetry.field(run)
    generator = choose_part([f"Generator {k + 1}" for k in range(len(fields))])
    amount = epsilon_control(reach(symmetry, generator, run))

    def packed() -> str:
        view, _ = _view(material, fields[generator])
        field = view.with_arrows(
            symmetry.field(view.grid())[generator], 0.0, colour=TRUTH, label="Generator"
        )
        frames: dict[Position, Frame] = {}
        for stop, epsilon in enumerate(amount.options):
            image = view.curve(symmetry.transform(run, epsilon)[generator])
            plot = field.copy().line(image, ORANGE, width=2.5, dash="7 4", label="Moved")
            frames[stop,] = {"field": plot.marks(image[:1], ORANGE, size=9)}
        layout = box("column screen", slot("field"), control("epsilon"), style=_ABOVE)
        return pack(layout, frames, [amount])

    key = ("field", workspace().learned_key, material.key, setup().order, generator)
    with place:
        show_stage("field", remembered(key, packed), [amount], setup().panel("picture", part=0))
    return generator


def show_learned(symmetry: LearnedSymmetry, material: Material) -> None:
    """The scores are always those on the data in use, wherever the symmetry was trained."""
    space, order = workspace(), setup().order
    symmetry = symmetry.facing_formula(_view(material)[1])
    picture, figures = st.columns(2, gap="large")
    with picture:
        generator = show_field(symmetry, material)
    with figures:
        _show_formula(symmetry)
        verdict = st.container()
        quality = symmetry.quality if learned_here(space, material) else None
        if quality is None:
            quality = remembered(
                ("learned quality", space.learned_key, material.key, order),
                lambda: quality_on(symmetry, prepare(material.data, order)),
                "Testing the symmetry on this data…",
            )
            st.caption("These scores were measured on the data now in use.")
        _show_quality(quality, generator)
        _show_matrix(symmetry.algebra[generator])
        if st.toggle("Show the latent space", key="latent_space"):
            _show_latent_space(symmetry, material, generator)
    if space.setup.use_learned and not learned_here(space, material):
        with verdict:  # last, since it takes longest
            show_verdict(symmetry, material)


def _show_formula(symmetry: LearnedSymmetry) -> None:
    if symmetry.closed_form is None:
        st.markdown("**No short formula** agrees with it, so it can serve only as a penalty.")
        return

    def see_basis() -> None:
        setup().use_learned, setup().set_aside = True, ""
        setup().panel("views").update(symmetry_way="State it")

    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(
            f"**As a formula:** {plain(symmetry.closed_form.text)}",
            help="It agrees with the network, apart from motion along the solutions. The training "
            "data supports it. Every method uses it in place of the network.",
            width="stretch",
        )
        st.button("See its Q basis", key="learned_basis", on_click=see_basis)


def _show_quality(quality: Quality, generator: int) -> None:
    error, flow, lost = st.columns(3)
    error.metric(
        "Held-out error",
        f"{quality.ratios[generator]:.2g}",
        help="How much the symmetry is broken on held-out data (the IGFE loss). It is divided by "
        "the same error for a typical random linear generator.",
    )
    flow.metric(
        "Along the flow",
        f"{quality.along_flow[generator]:.1%}",
        help="The share of the generator that points along the trajectories. Motion along the "
        "solutions is a symmetry of every system, so it tells us nothing, unless its speed "
        "varies: that shows a conserved quantity.",
    )
    lost.metric(
        "Autoencoder loss",
        f"{min(quality.reconstruction, 1):.2%}",
        help="The share of the states' variance that is lost by encoding and decoding them.",
    )
    st.caption(
        f"An error of 0 is exact, up to {GOOD_RATIO} is good, and 1 is no better than chance."
    )


def _show_matrix(matrix: Array) -> None:
    rows = (" & ".join(f"{entry:.2f}" for entry in row) for row in matrix.round(2) + 0.0)
    st.latex(r"L = \begin{pmatrix}" + r" \\ ".join(rows) + r"\end{pmatrix}")
    rates = np.linalg.eigvals(matrix)
    turning, stretching = np.abs(rates.imag).max(), np.abs(rates.real).max()
    if max(turning, stretching) < 0.2:
        motion = "a shear or a shift"
    elif stretching < 0.1 * turning:
        motion = "a rotation"
    else:
        motion = "a scaling" if turning < 0.1 * stretching else "a spiral"
    st.caption(
        rf"The symmetry encodes a state as $z$, moves it to $e^{{\varepsilon L}} z$ and decodes "
        f"it. In the latent space this is close to {motion}."
    )


def _show_latent_space(symmetry: LearnedSymmetry, material: Material, generator: int) -> None:
    runs = [symmetry.latent(thin(run, 400)) for run in material.preview_states(setup().order)]
    states = np.concatenate(runs)
    states = states[np.isfinite(states).all(axis=1)]
    if len(states) == 0:
        st.caption("The first runs lack a state, so there is nothing to encode.")
        return
    place = st.container()
    by_size = states[np.argsort(np.linalg.norm(states, axis=1))]
    orbits = symmetry.latent_orbits(thin(by_size, _ORBITS), _EPSILONS)[generator]
    names = [f"z{k + 1}" for k in range(states.shape[1])]
    if len(names) == 1:
        curves = [trace(joined([np.c_[_EPSILONS, z] for z in orbits]), line={"color": ORANGE})]
        chart = figure(curves, "ε", names[0], 340, yaxis={"range": padded_range(states)})
    else:
        axes = choose_plane(names, "latent_orbits")
        group = {"color": translucent(ORANGE, 0.8), "width": 1.2, "dash": "dot"}
        curves = [
            trace(joined(list(orbits[..., axes])), "Orbits of the group", line=group),
            trace(joined([z[:, axes] for z in runs]), "Encoded runs", line={"color": BLUE}),
        ]
        across, up = ({"range": padded_range(states[:, k]), "zeroline": False} for k in axes)
        titles = names[axes[0]], names[axes[1]]
        chart = figure(curves, *titles, 340, xaxis=across, yaxis=up | {"scaleanchor": "x"})
    with place:
        show_chart(chart, "latent-orbits")
    st.caption("The latent space. The group slides each state along its dotted orbit.")
