"""The long work behind the panels on learned symmetries and their losses."""

from dataclasses import dataclass
from typing import Any

from engine.data.preparation import prepare
from engine.data.trajectories import Trajectories
from engine.methods.discovery import discover
from engine.methods.result import Result
from engine.progress import Progress, Reporter, ignore_progress
from engine.symmetry.laligan import LaliganSettings, LearnedSymmetry, learn_laligan
from engine.symmetry.losses import LOSSES

UNPENALISED = "Weight 0"
BASELINE = "SINDy"


@dataclass(frozen=True)
class LossComparison:
    """What `compare_losses` returned, and the key of the data and settings that it was given."""

    key: str
    results: dict[str, Result]

    @property
    def complete(self) -> bool:
        scored = [*(loss.upper() for loss in LOSSES), UNPENALISED]
        return self.results.keys() == {*scored, BASELINE} and all(
            isinstance(self.results[label].details.get("held-out error"), float) for label in scored
        )


def learn_for_order(
    data: Trajectories,
    order: int,
    settings: LaliganSettings,
    seed: int,
    progress: Reporter = ignore_progress,
) -> LearnedSymmetry:
    """A symmetry of the states that a model of this order has, velocities included."""
    return learn_laligan(prepare(data, order), settings, seed, progress)


def compare_losses(
    data: Trajectories, options: dict[str, Any], progress: Reporter = ignore_progress
) -> dict[str, Result]:
    """EquivSINDy-r with `options` under each loss, then with no penalty, then plain SINDy."""
    shared = ("degree", "functions", "terms", "threshold", "order", "seed")
    requests: dict[str, dict[str, Any]] = {
        loss.upper(): options | {"loss": loss} for loss in LOSSES
    }
    requests[UNPENALISED] = options | {"weight": 0.0}
    requests[BASELINE] = {name: options[name] for name in shared if name in options}
    requests[BASELINE]["method"] = "sindy"
    results: dict[str, Result] = {}
    for label, request in requests.items():
        progress(Progress(len(results) / len(requests), f"Fitting: {label}"))
        results[label] = discover(data, check=False, verdict=False, **request)
    return results
