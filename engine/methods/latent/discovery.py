"""`discover_latent`: compress the frames, train one method, and fit its equation."""

import time
from dataclasses import replace
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.errors import require_choice, require_seed
from engine.extras import require_torch
from engine.formulas.library import Library, build_library
from engine.formulas.terms import combine
from engine.methods.latent.compression import Compression, checked_frames, fit_compression
from engine.methods.latent.decoder import solve_last_layer
from engine.methods.latent.dmd import leading_modes
from engine.methods.latent.equations import LatentFit, fit_equation
from engine.methods.latent.generator import latent_axes
from engine.methods.latent.motion import Motion, describe_motion
from engine.methods.latent.result import Embedding, LatentResult
from engine.methods.latent.settings import (
    DEFAULT_LATENT_METHOD,
    LATENT_METHODS,
    LatentMethod,
    LatentSettings,
)
from engine.methods.result import Result
from engine.progress import Progress, Reporter, ignore_progress
from engine.settings import build_settings
from engine.symmetry.constraints import constraint_basis

_POOR_SHARE = 0.1  # of the variance: an error of a third of the signal, plain to see in a frame
_TRAINING_SHARE = 0.9  # of the progress bar


def discover_latent(
    frames: object,
    t: object,
    method: str = DEFAULT_LATENT_METHOD,
    dimension: int = 2,
    seed: int = 0,
    *,
    progress: Reporter = ignore_progress,
    **settings: Any,
) -> LatentResult:
    """Find equations in `dimension` latent states behind `frames` (samples, ...) at times `t`.

    An encoder φ, a decoder ψ and coefficients W minimise ‖x − ψ(φ(x))‖² + λ ‖ż − W Θ(z)‖², with
    z = φ(x) (Yang et al. 2024, section 5.2).

    Args:
        method: "equiv-sindy-ae" holds W to a learned linear symmetry, "laligan-sindy" learns one
            and leaves W free, and "sindy-ae" has none. "untrained" and "dmd" are their controls.
        dimension: 2 for one cycle, and 2 more for each unrelated frequency.
        seed: of the first weights and the batches. The same seed repeats a result.
        settings: the fields of `LatentSettings`.

    >>> t = np.arange(200) * 0.1
    >>> frames = np.sin(np.linspace(0, 6, 30) - 2 * t[:, None])  # a travelling wave
    >>> latent = discover_latent(frames[:150], t[:150], "dmd")
    >>> np.allclose(latent.forecast(frames[150], t[150:]), frames[150:], atol=0.01)
    True
    """
    started = time.perf_counter()
    require_choice("latent method", method, LATENT_METHODS)
    require_seed(seed)
    own_settings = build_settings(LatentSettings, settings, method)
    own_settings.require_room_for(dimension)
    values, times = checked_frames(frames, t)
    progress(Progress(0.0, "Compressing the frames"))
    compression = fit_compression(values, dimension, own_settings.modes)
    codes = compression.compress(values)
    result = fit_latent(compression, codes, times, method, dimension, seed, own_settings, progress)
    return replace(result, model=replace(result.model, seconds=time.perf_counter() - started))


def fit_latent(
    compression: Compression,
    codes: Array,
    t: Array,
    method: str,
    dimension: int,
    seed: int,
    settings: LatentSettings,
    progress: Reporter,
) -> LatentResult:
    """One method on frames that are already compressed, which several runs can share."""
    started = time.perf_counter()
    chosen = LATENT_METHODS[method]
    names = [f"z{k + 1}" for k in range(dimension)]
    library = build_library(names, 1 if chosen.linear else settings.degree)
    trained = _embed(describe_motion(codes, t), library, chosen, settings, seed, progress)
    progress(Progress(_TRAINING_SHARE, "Fitting the equation"))
    motion, encoder, decoder = trained.motion, trained.encoder, trained.decoder
    symmetry = generator = basis = None
    if trained.generator is not None:
        axes = latent_axes(trained.generator, motion.moves(encoder))
        unchanged, origin = (np.eye(codes.shape[1]), np.zeros(codes.shape[1])), np.zeros(dimension)
        encoder = encoder.between(unchanged, (axes.into, origin))
        decoder = decoder.between((np.linalg.inv(axes.into), origin), unchanged)
        symmetry, generator = axes.symmetry(library.names), axes.generator
        basis = constraint_basis(symmetry, library) if chosen.constrained else None
    z, moves = encoder(codes), motion.moves(encoder)
    threshold = 0.0 if chosen.linear else settings.threshold
    if not chosen.linear:
        decoder = solve_last_layer(decoder, z, codes)
    fit = fit_equation(library, motion.t, z, moves, decoder, basis, threshold, trained.coefficients)
    missed = float(((decoder(z) - codes) ** 2).sum(axis=1).mean())
    lost = 1 - compression.kept * (1 - missed)
    details: dict[str, str | float] = {
        "SVD modes": codes.shape[1],
        "threshold": fit.threshold,
        "reconstruction error (share of the variance)": lost,
    }
    if trained.coefficients is not None:
        details["terms"] = "refitted after training" if fit.refitted else "as trained"
    model = Result(
        list(library.names),
        combine(fit.coefficients / motion.time_unit, library.terms),
        warnings=_warnings(chosen, fit, lost),
        details=details,
        method=method,
        symmetry=symmetry,
        seconds=time.perf_counter() - started,
        scale=np.abs(z).max(axis=0),
    )
    return LatentResult(
        model, library.degree, compression, encoder, decoder, t, z, generator, basis
    )


def _embed(
    motion: Motion,
    library: Library,
    method: LatentMethod,
    settings: LatentSettings,
    seed: int,
    progress: Reporter,
) -> Embedding:
    if method.linear:
        return leading_modes(motion, len(library.names))
    require_torch()
    from engine.methods.latent.training import train  # torch takes seconds to import

    def training_progress(report: Progress) -> None:
        progress(replace(report, fraction=_TRAINING_SHARE * report.fraction))

    return train(motion, library, method, settings, seed, training_progress)


def _warnings(method: LatentMethod, fit: LatentFit, lost: float) -> list[str]:
    sentences = []
    if lost > _POOR_SHARE:
        sentences.append(
            f"The {'projection' if method.linear else 'autoencoder'} misses {lost:.0%} of the "
            "frames' variance. Unless that is noise, raise the latent dimension or "
            + ("train for longer." if method.trains else "choose a method that trains.")
        )
    if not fit.coefficients.any():
        sentences.append(
            "No term fits the latent motion, so the forecast stands still. A single frame may not "
            "tell what comes next, as in a standing wave. Try another dimension, method or seed."
        )
    elif fit.error > _POOR_SHARE:
        sentences.append(
            "The equation does not follow even the training frames for long, so do not trust its "
            "forecast. Try another latent dimension, degree or seed."
        )
    return sentences
