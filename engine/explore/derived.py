"""The one owner of derived things: fits, scores, searches, networks and learned symmetries.

Each belongs to the data and settings that made it, for which a key stands. A `Slot` is made from
the present choices and gives out only what has their key. Its job has that key too, so progress and
failures belong to the same choices as results do.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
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
from engine.explore.workspace import Earlier, Workspace
from engine.inference.choice import Choices
from engine.inference.families import chosen_families
from engine.methods.registry import DEFAULT_METHOD
from engine.symmetry.base import Symmetry
from engine.symmetry.laligan import LearnedSymmetry

Record = TypeVar("Record")

MAX_EARLIER = 6  # results a slot, beside its latest: a fit's replay is as large as its data
_PLACES = ("fits", "networks", "latent", "losses", "search", "check")


@dataclass(frozen=True)
class Slot(Generic[Record]):
    """The workspace's field `place` holds the latest record: under `name`, if it holds several.

    `wrap` makes a record from an answer. A record that gives way joins the workspace's `earlier`.
    """

    space: Workspace
    place: str
    name: str
    key: str
    wrap: Callable[[str, Any], Record]

    @property
    def current(self) -> Record | None:
        record = self.held
        if record is not None and record is not self._shelf.get(self.name):
            self._put(record)
        return record

    @property
    def held(self) -> Record | None:
        """The record with this key, wherever it is. Unlike `current`, this moves nothing."""
        latest = self._shelf.get(self.name)
        if latest is not None and latest.key == self.key:
            return latest
        return getattr(self.space.earlier.get(self.job_key), self.place, None)

    @property
    def job_key(self) -> str:
        return f"{self.name} {self.key}"

    @property
    def _shelf(self) -> dict[str, Any]:
        field = getattr(self.space, self.place)
        return field if isinstance(field, dict) else vars(self.space)

    def keep(self, answer: Any) -> Record:
        record = self.wrap(self.key, answer)
        self._put(record)
        return record

    def deliver(self, answer: Any) -> None:
        """Keep a job's answer. The user may have moved on, so it displaces no other result."""
        latest = self._shelf.get(self.name)
        if latest is None or latest.key == self.key:
            self.keep(answer)
        else:
            _set_aside(self.space, self.place, self.name, self.wrap(self.key, answer))

    def clear(self) -> None:
        self.space.earlier.pop(self.job_key, None)
        if self._shelf is vars(self.space):
            self._shelf[self.name] = None
        else:
            self._shelf.pop(self.name, None)

    def _put(self, record: Record) -> None:
        latest, self._shelf[self.name] = self._shelf.get(self.name), record
        self.space.earlier.pop(self.job_key, None)
        if latest is not None and latest.key != self.key:
            _set_aside(self.space, self.place, self.name, latest)


def _set_aside(space: Workspace, place: str, name: str, record: Any) -> None:
    space.earlier[f"{name} {record.key}"] = Earlier(name, **{place: record})
    own = [key for key, entry in space.earlier.copy().items() if entry.name == name]
    for key in own[:-MAX_EARLIER]:
        space.earlier.pop(key, None)


def results_of(space: Workspace, earlier: bool = True) -> Iterator[tuple[str, str, Any]]:
    """The place, the name and the record of every result."""
    for place in _PLACES:
        field = getattr(space, place)
        records = list(field.items()) if isinstance(field, dict) else [(place, field)]
        if earlier:
            records += [(each.name, getattr(each, place)) for each in space.earlier.values()]
        yield from ((place, name, record) for name, record in records if record is not None)


def adopt_results(space: Workspace, other: Workspace) -> None:
    """Add those of the other's results that `space` lacks to its earlier ones."""
    held = {(name, record.key) for _, name, record in results_of(space)}
    for place, name, record in results_of(other):
        if (name, record.key) not in held:
            _set_aside(space, place, name, record)


def fit_slot(space: Workspace, material: Material, method: str) -> Slot[Fit]:
    """An InputError says why the method cannot run on the present choices."""
    chosen = find_entrant(method)
    symmetry = space.whole_symmetry(material) if chosen.needs_symmetry else None
    if chosen.needs_symmetry and symmetry is None:
        raise InputError("It needs a symmetry. Choose one on the Symmetry page.")
    if chosen.symmetry == "constraint" and not (symmetry and symmetry.closed_form):
        raise InputError(
            "It needs a symmetry with a formula, and the learned one has none. Use EquivSINDy-r."
        )

    def wrap(key: str, fit: Fit) -> Fit:
        return replace(fit, key=key, data_key=material.key)

    return Slot(space, "fits", method, space.fit_key(material, method), wrap)


def losses_slot(space: Workspace, material: Material) -> Slot[LossComparison]:
    return Slot(space, "losses", "losses", space.fit_key(material, "equiv-sindy-r"), LossComparison)


def _evidence_key(question: str, space: Workspace, material: Material, symmetry: str) -> str:
    # Saved workspaces hold keys made from these very words.
    setup = space.setup
    beyond = [choices] if (choices := open_choices(space)) else []
    return digest(question, material.key, setup.library_options(), setup.order, symmetry, *beyond)


def open_choices(space: Workspace) -> Choices | None:
    """What the search and the check may try beyond the library: the same as Auto."""
    if not space.chooses_terms(DEFAULT_METHOD):
        return None
    return Choices(chosen_families(space.setup.families), space.setup.order == 1)


def search_slot(space: Workspace, material: Material) -> Slot[SearchAnswer]:
    key = _evidence_key("Search for symmetries", space, material, "")
    return Slot(space, "search", "search", key, SearchAnswer)


def check_slot(space: Workspace, material: Material) -> Slot[CheckAnswer]:
    key = _evidence_key("Check it against the data", space, material, space.symmetry_key)
    return Slot(space, "check", "check", key, CheckAnswer)


def network_slot(
    space: Workspace, material: Material, method: str, options: dict[str, Any]
) -> Slot[TrainedNetwork]:
    key = digest(material.key, sorted(options.items()))
    return Slot(space, "networks", method, key, TrainedNetwork)


def latent_slot(
    space: Workspace, frames_key: str, dimension: int, settings: dict[str, Any]
) -> Slot[LatentWork]:
    """New runs join those on the same frames and settings."""

    def wrap(key: str, runs: Any) -> LatentWork:
        earlier = slot.held
        return LatentWork(key, earlier.comparison.joined(runs) if earlier else runs)

    key = digest(frames_key, dimension, sorted(settings.items()))
    slot = Slot(space, "latent", "latent", key, wrap)
    return slot


def learning_key(space: Workspace, material: Material) -> str:
    return digest(material.key, space.setup.order)


def deliver_learned(
    space: Workspace, asked_for: str, title: str, learned_on: str, symmetry: LearnedSymmetry
) -> None:
    """Keep it, and use it unless it collapsed or the data no longer has the key `asked_for`."""
    space.keep_learned(symmetry, title, learned_on)
    with suppress(InputError):  # there is no data at present
        wanted = asked_for == digest(space.data_key, space.setup.order)
        if wanted and not (symmetry.quality and symmetry.quality.collapsed):
            space.setup.use_learned, space.setup.set_aside = True, ""


def learned_here(space: Workspace, material: Material) -> Symmetry | None:
    """The learned symmetry, if it was trained on the data in use: only then do its scores apply."""
    return space.learned if space.learned_on == learning_key(space, material) else None
