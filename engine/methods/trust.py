"""How far a result can be trusted, and what to do about it."""

from dataclasses import dataclass, field
from typing import Any, Literal

Level = Literal["firm", "tentative", "poor"]


@dataclass(frozen=True)
class Remedy:
    """`options` are keywords: `start` and `end` for `load`, any other for `discover`."""

    label: str
    options: dict[str, Any]


@dataclass(frozen=True)
class Trust:
    """Firm: the model replays its data to within the noise or a small misfit, and no materially
    different law does as well. Tentative: it replays, but a rival does too, or only roughly.
    Poor: it does not replay. `states` judges each measured state; `reasons` are sentences, the
    weightiest first."""

    level: Level
    reasons: list[str]
    remedies: list[Remedy] = field(default_factory=list)
    states: dict[str, Level] = field(default_factory=dict)
