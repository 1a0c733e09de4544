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
    """Firm: the model follows its data, and no check speaks against it. Tentative: it follows the
    data, but a check does. Poor: it does not follow the data. `states` judges each measured state.
    `reasons` are sentences, the most important first."""

    level: Level
    reasons: list[str]
    remedies: list[Remedy] = field(default_factory=list)
    states: dict[str, Level] = field(default_factory=dict)


Finding = tuple[str, Remedy | None]
