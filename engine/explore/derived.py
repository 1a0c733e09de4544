"""The one owner of derived things: fits, scores, searches, networks and learned symmetries.

Each belongs to the data and settings that made it, for which a key stands. A `Slot` is made from
the present choices and gives out only what has their key. Its job has that key too, so progress and
failures belong to the same choices as results do.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from engine.errors import InputError
from engine.explore.entrants import find_entrant
from engine.explore.evidence import CheckAnswer, SearchAnswer
from engine.explore.fitting import Fit
from engine.explore.footage import LatentWork
from engine.explore.learning import LossComparison
from engine.explore.material import Material, digest
from engine.explore.networks import TrainedNetwork
from engine.explore.workspace import Workspace
from engine.symmetry.base import Symmetry

Record = TypeVar("Record")


@dataclass(frozen=True)
class Slot(Generic[Record]):
    """`shelf[name]` holds the latest record, current or not. `wrap` makes one from an answer."""

    shelf: dict[str, Any]
    name: str
    key: str
    wrap: Callable[[str, Any], Record]

    @property
    def current(self) -> Record | None:
        record = self.shelf.get(self.name)
        return record if record is not None and record.key == self.key else None

    @property
    def job_key(self) -> str:
        return f"{self.name} {self.key}"

    def keep(self, answer: Any) -> Record:
        record = self.shelf[self.name] = self.wrap(self.key, answer)
        return record

    def clear(self) -> None:
        del self.shelf[self.name]


def fit_slot(space: Workspace, material: Material, method: str) -> Slot[Fit]:
    """An InputError says why the method cannot run on the present choices."""
    chosen, symmetry = find_entrant(method), space.options(material, method).get("symmetry")
    if chosen.needs_symmetry and symmetry is None:
        raise InputError("It needs a symmetry. Choose one on the Symmetry page.")
    if chosen.symmetry == "constraint" and not (symmetry and symmetry.closed_form):
        raise InputError("It needs a symmetry in closed form, and the learned one has none.")

    def wrap(key: str, fit: Fit) -> Fit:
        return replace(fit, key=key, data_key=material.key)

    return Slot(space.fits, method, space.fit_key(material, method), wrap)


def losses_slot(space: Workspace, material: Material) -> Slot[LossComparison]:
    return Slot(vars(space), "losses", space.fit_key(material, "equiv-sindy-r"), LossComparison)


def _evidence_key(question: str, space: Workspace, material: Material, symmetry: str) -> str:
    # Saved workspaces hold keys made from these very words.
    setup = space.setup
    return digest(question, material.key, setup.library_options(), setup.order, symmetry)


def search_slot(space: Workspace, material: Material) -> Slot[SearchAnswer]:
    key = _evidence_key("Search for symmetries", space, material, "")
    return Slot(vars(space), "search", key, SearchAnswer)


def check_slot(space: Workspace, material: Material) -> Slot[CheckAnswer]:
    key = _evidence_key("Check it against the data", space, material, space.symmetry_key)
    return Slot(vars(space), "check", key, CheckAnswer)


def network_slot(
    space: Workspace, material: Material, method: str, options: dict[str, Any]
) -> Slot[TrainedNetwork]:
    key = digest(material.key, sorted(options.items()))
    return Slot(space.networks, method, key, TrainedNetwork)


def latent_slot(
    space: Workspace, frames_key: str, dimension: int, settings: dict[str, Any]
) -> Slot[LatentWork]:
    """New runs join those on the same frames and settings."""

    def wrap(key: str, runs: Any) -> LatentWork:
        earlier = slot.current
        return LatentWork(key, earlier.comparison.joined(runs) if earlier else runs)

    key = digest(frames_key, dimension, sorted(settings.items()))
    slot = Slot(vars(space), "latent", key, wrap)
    return slot


def learning_key(space: Workspace, material: Material) -> str:
    return digest(material.key, space.setup.order)


def learned_here(space: Workspace, material: Material) -> Symmetry | None:
    """The learned symmetry, if it was trained on the data in use: only then do its scores apply."""
    return space.learned if space.learned_on == learning_key(space, material) else None
