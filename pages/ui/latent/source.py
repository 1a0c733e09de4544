"""The frames that the Latent page works on: a built-in pattern or an upload."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from engine.arrays import Array
from engine.evaluation.latent import SHOWN_FRAMES, split, thumbnails
from engine.systems.patterns import PATTERNS, find_pattern
from pages.ui.charts.latent import film_figure
from pages.ui.latent.upload import frames_panel
from pages.ui.shell.state import bound, remembered, workspace
from pages.ui.widgets.text import plain

UPLOAD = "upload"
_PREVIEW_STRIDE = 3


@dataclass(frozen=True)
class Source:
    """`argument` is what `compare_latent` takes. `first_frames(count)` is quick."""

    key: str
    argument: str | tuple[Array, Array]
    t: Array
    first_frames: Callable[[int], Array]


def choose_source(choices: dict[str, Any]) -> Source | None:
    titles = {key: pattern.title for key, pattern in PATTERNS.items()} | {UPLOAD: "Your own frames"}
    if choices["source"] not in titles:
        choices["source"] = next(iter(titles))
    options = bound(choices, "source", "latent_source")
    st.selectbox("Frames", list(titles), format_func=titles.__getitem__, **options)
    if choices["source"] == UPLOAD:
        return _uploaded_source()
    key = choices["source"]
    pattern = find_pattern(key)
    st.caption(f"{pattern.summary} {_extent(pattern.count, (pattern.size, pattern.size))}")
    return Source(key, key, pattern.t, pattern.first_frames)


def _uploaded_source() -> Source | None:
    frames_panel()
    if (footage := workspace().footage) is None:
        return None
    frames = footage.frames
    st.caption(f"In use: {plain(footage.title)}. {_extent(len(frames), frames.shape[1:])}")
    return Source(footage.key, (frames, footage.t), footage.t, lambda count: frames[:count])


def _extent(count: int, shape: tuple[int, ...]) -> str:
    seen, unseen = split(count)
    return (
        f"{count:,} frames of {' × '.join(map(str, shape))} values. Methods train on the first "
        f"{seen.stop:,} and forecast the next {unseen.stop - unseen.start:,}."
    )


def preview_figure(source: Source) -> go.Figure:
    def draw() -> go.Figure:
        stride = int(np.clip(len(source.t) // SHOWN_FRAMES, 1, _PREVIEW_STRIDE))
        count = stride * SHOWN_FRAMES
        frames = thumbnails(source.first_frames(count)[::stride])
        return film_figure({"Field": frames}, source.t[:count:stride])

    return remembered(("latent preview", source.key), draw, "Drawing the frames…")
