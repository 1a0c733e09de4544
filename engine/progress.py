"""How long computations report on themselves, without knowing who listens."""

from collections.abc import Callable
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Progress:
    """`metrics` are points for live curves; `partial` is the best answer so far, if any."""

    fraction: float
    message: str = ""
    metrics: dict[str, float] = field(default_factory=dict)
    partial: object = None


Reporter = Callable[[Progress], None]


def ignore_progress(progress: Progress) -> None:
    """The reporter for callers who only want the answer."""
