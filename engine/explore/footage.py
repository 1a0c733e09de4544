"""What the Latent page keeps in a workspace."""

from dataclasses import dataclass

from engine.arrays import Array
from engine.evaluation.latent import LatentComparison


@dataclass(frozen=True, eq=False)
class Footage:
    """Uploaded frames (samples, ...) at times `t`. `key` is the same for the same frames."""

    title: str
    key: str
    frames: Array
    t: Array


@dataclass(frozen=True, eq=False)
class LatentWork:
    """Finished runs. `key` stands for the frames and settings that they were trained on."""

    key: str
    comparison: LatentComparison
