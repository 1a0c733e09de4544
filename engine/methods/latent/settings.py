"""The latent methods, and what the user can set about them."""

from dataclasses import dataclass

from engine.errors import InputError, require_choice, require_number, require_whole
from engine.settings import setting

MAX_DIMENSION = 8  # four unrelated frequencies, and 360 coefficients at degree 2
STARTS = ("spectral", "random")


@dataclass(frozen=True)
class LatentMethod:
    """One that never `trains` is a control. A `linear` one has no network, and so no seed."""

    label: str
    summary: str
    learns_symmetry: bool = True
    constrained: bool = False
    trains: bool = True
    linear: bool = False


LATENT_METHODS = {
    "sindy-ae": LatentMethod(
        "SINDy autoencoder",
        "Trains the autoencoder and a sparse equation together, with no symmetry.",
        learns_symmetry=False,
    ),
    "laligan-sindy": LatentMethod(
        "LaLiGAN + SINDy",
        "Learns a latent space with a linear symmetry, then fits an equation that is free to "
        "break it.",
    ),
    "equiv-sindy-ae": LatentMethod(
        "EquivSINDy-AE",
        "Learns the latent space, its symmetry and an equation together. The equation has the "
        "symmetry exactly.",
        constrained=True,
    ),
    "untrained": LatentMethod(
        "Untrained autoencoder",
        "A control: it starts and ends as the others do, but is not trained. If they beat it, "
        "training has helped.",
        learns_symmetry=False,
        trains=False,
    ),
    "dmd": LatentMethod(
        "DMD",
        "A control: dynamic mode decomposition, a linear equation for the first SVD modes. If "
        "the others beat it, their networks have helped.",
        learns_symmetry=False,
        trains=False,
        linear=True,
    ),
}
CONTROLS = [name for name, method in LATENT_METHODS.items() if not method.trains]
DEFAULT_LATENT_METHOD = "equiv-sindy-ae"


@dataclass(frozen=True)
class LatentSettings:
    degree: int = setting(2, "Degree", "The highest power in the latent equations.")
    threshold: float | None = setting(
        None,
        "Threshold",
        "Smaller coefficients are removed, in units where the latent states and their speed are "
        "about 1. Left empty it is 0.1, or lower if that forecasts clearly better.",
    )
    steps: int = setting(1200, "Training steps", "More steps take longer and fit more closely.")
    width: int = setting(128, "Network width", "Units in each hidden layer of the autoencoder.")
    modes: int = setting(
        64, "Most SVD modes", "Frames are compressed to at most this many numbers before training."
    )
    start: str = setting(
        "spectral",
        "Encoder's start",
        "spectral starts every method from the main oscillation of the frames. random is the "
        "paper's start, and shows what each method finds without that help.",
        STARTS,
    )

    def __post_init__(self) -> None:
        require_whole("The degree", self.degree, 1, 5)
        if self.threshold is not None:
            require_number("The threshold", self.threshold)
        require_whole("The number of training steps", self.steps, 1, 200_000)
        require_whole("The network width", self.width, 4, 512)
        require_whole("The number of SVD modes", self.modes, 1, 512)
        require_choice("start", self.start, STARTS)

    def require_room_for(self, dimension: int) -> None:
        require_whole("The latent dimension", dimension, 1, MAX_DIMENSION)
        if dimension > self.modes:
            raise InputError(
                f"A latent space of {dimension} dimensions needs at least as many SVD modes, "
                f"not {self.modes}. Allow more modes."
            )
