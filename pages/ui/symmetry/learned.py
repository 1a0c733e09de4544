"""What LaLiGAN learned: its quality, its latent space and the matrix L."""

import numpy as np
import streamlit as st

from engine.arrays import Array
from engine.data.preparation import prepare
from engine.explore.material import Material
from engine.jobs import Job
from engine.symmetry.laligan import LearnedSymmetry
from engine.symmetry.laligan.learn import quality_on
from engine.symmetry.laligan.quality import GOOD_RATIO, Quality
from pages.ui.charts.colours import BLUE, ORANGE, translucent
from pages.ui.charts.figures import figure, joined, padded_range, show_chart, thin, trace
from pages.ui.charts.portraits import choose_plane
from pages.ui.shell.jobs import live_curves
from pages.ui.shell.state import remembered, setup, shown_as, workspace

_ORBITS = 9
_EPSILONS = np.linspace(-np.pi, np.pi, 81)


def show_learned(symmetry: LearnedSymmetry, material: Material, job: Job | None) -> None:
    picture, figures = st.columns(2, gap="large")
    with figures:
        generator = _choose_generator(len(symmetry.algebra))
        if symmetry.quality is not None:
            _show_quality(symmetry.quality, generator)
        _show_matrix(symmetry.algebra[generator])
        if job is not None:
            with st.expander("Losses during training"):
                live_curves(job)
    with picture:
        _show_latent_space(symmetry, material, generator)


def show_fit_to_data(symmetry: LearnedSymmetry, material: Material) -> None:
    """Test a symmetry that may come from other data against the data in use."""
    order = setup().order
    quality = remembered(
        ("learned quality", workspace().learned_key, material.key, order),
        lambda: quality_on(symmetry, prepare(material.data, order)),
        "Testing the symmetry on this data…",
    )
    figure_text = f"its error is {max(quality.ratios):.2g} times a random generator's"
    if quality.holds and not quality.collapsed:
        st.caption(f"It holds on the data now in use: {figure_text}.")
    else:
        st.warning(
            f"It cannot be relied on for the data now in use: {figure_text}, and its autoencoder "
            f"loses {min(quality.reconstruction, 1):.0%} of the variance. Learn a new one.",
            icon=":material/warning:",
        )


def _choose_generator(count: int) -> int:
    if count == 1:
        return 0
    choices = setup().panel("picture", part=0, share=0.3)  # shared with the picture of the field
    chosen = min(choices["part"], count - 1)
    options = shown_as(chosen, lambda new: choices.update(part=new), "learned_generator")
    st.selectbox("Show", range(count), format_func=lambda k: f"Generator {k + 1}", **options)
    return chosen


def _show_quality(quality: Quality, generator: int) -> None:
    error, flow, lost = st.columns(3)
    error.metric(
        "Held-out error",
        f"{quality.ratios[generator]:.2g}",
        help="The IGFE error on pairs that training never saw, under a flow map fitted to the "
        "data, over that of the median random linear generator.",
    )
    flow.metric(
        "Along the flow",
        f"{quality.along_flow[generator]:.1%}",
        help="The share of the generator that points along the trajectories. Moving along them is "
        "a symmetry of every system.",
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
