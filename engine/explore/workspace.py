"""All that one user has: choices, uploaded data, a learned symmetry and results."""

import uuid
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from engine.data.trajectories import Trajectories
from engine.errors import InputError, counted
from engine.explore.entrants import EARLIER_MODEL, MODEL, OWN_MODELS, find_entrant
from engine.explore.evidence import CheckAnswer, SearchAnswer
from engine.explore.fitting import Fit
from engine.explore.footage import Footage, LatentWork
from engine.explore.learning import LossComparison
from engine.explore.material import Material, digest, simulation_key, uploaded_material
from engine.explore.networks import TrainedNetwork
from engine.explore.origin import Origin
from engine.explore.presets import needs_second_order, symmetry_of_structure
from engine.explore.renaming import rename_states
from engine.explore.setup import LEARNED, Setup
from engine.formulas.library import Library, build_library
from engine.inference.model_text import parse_model
from engine.methods.model_library import model_of
from engine.methods.registry import DEFAULT_METHOD
from engine.settings import build_settings
from engine.structures.registry import STRUCTURES
from engine.symmetry.base import Symmetry
from engine.symmetry.constraints import require_closed_form
from engine.symmetry.parsing import as_symmetry
from engine.systems.catalogue import SYSTEMS


@dataclass(frozen=True, eq=False)
class Step:
    """An action, named as in "opening a.csv", and the workspace on the other side of it."""

    label: str
    state: "Workspace"


@dataclass(frozen=True, eq=False)
class History:
    """The nearest steps come last. `present` is the workspace as `storage.history` last saw it."""

    past: tuple[Step, ...] = ()
    future: tuple[Step, ...] = ()
    present: "Workspace | None" = None


@dataclass(frozen=True, eq=False)
class Earlier:
    """A result for other data or settings. One field is set, named as its place in a workspace."""

    name: str
    fits: Fit | None = None
    latent: LatentWork | None = None
    networks: TrainedNetwork | None = None
    losses: LossComparison | None = None
    search: SearchAnswer | None = None
    check: CheckAnswer | None = None


@dataclass
class Workspace:
    """Results are kept with the key of what made them; read them through `engine.explore.derived`.

    `learned_key` tells one learned symmetry from the next, `learned_on` is the key of the data that
    it was trained on, and `learned_from` names that data. `footage` is the Latent page's frames.
    The two origins are what the uploads were read from. `earlier` results come back into use with
    the choices that made them.
    """

    setup: Setup = field(default_factory=Setup)
    upload: Material | None = None
    learned: Symmetry | None = None
    learned_key: str = ""
    fits: dict[str, Fit] = field(default_factory=dict)
    footage: Footage | None = None
    latent: LatentWork | None = None
    networks: dict[str, TrainedNetwork] = field(default_factory=dict)
    losses: LossComparison | None = None
    search: SearchAnswer | None = None
    check: CheckAnswer | None = None
    learned_on: str = ""
    learned_from: str = ""
    upload_origin: Origin | None = None
    footage_origin: Origin | None = None
    earlier: dict[str, Earlier] = field(default_factory=dict)
    history: History = field(default=History(), compare=False, repr=False)

    def use_upload(
        self, data: Trajectories, title: str, reread: bool = False, origin: Origin | None = None
    ) -> None:
        """Make `data` the data in use. `reread` says that it is the same file, read another way."""
        setup, earlier = self.setup, self.upload
        setup.choose_source("upload")
        self.upload, self.upload_origin = uploaded_material(data, title), origin
        if earlier is not None and reread:
            self._follow_rereading(earlier, self.upload)
            return
        if earlier is None or earlier.data.names != data.names:
            setup.start_afresh("upload")
            setup.degree = _usual_degree(data)
        else:
            setup.leave_data(earlier.title)
        setup.window = None

    def _follow_rereading(self, before: Material, after: Material) -> None:
        """Every choice stays, unless it has lost its meaning."""
        setup, old, new = self.setup, before.data, after.data
        if old.names != new.names and np.array_equal(old.x[0], new.x[0], equal_nan=True):
            rename_states(setup, dict(zip(old.names, new.names, strict=True)))
        elif old.names != new.names:
            setup.leave_data(before.title)
        if setup.degree == _usual_degree(old):
            setup.degree = _usual_degree(new)
        if setup.run > new.run_count:
            setup.run = 1
        start, end = setup.window or (None, None)
        first, last = after.span
        outside = (start is not None and start >= last) or (end is not None and end <= first)
        if outside or old.time_unit != new.time_unit:
            setup.window = None

    def take_setup(self, choices: Setup) -> None:
        """Use the set-up of Home or a lesson. What was typed or chosen for other data stays."""
        own = self.setup
        own.choose_source(choices.source)
        typed = () if choices.source == "typed" else ("equations", "lowest_start", "highest_start")
        kept = {name: getattr(own, name) for name in ("panels", "window", *typed)}
        self.setup = replace(deepcopy(choices), **kept)

    @property
    def data_key(self) -> str:
        """The key of the data in use, found without simulating it."""
        uploaded = self.setup.source == "upload"
        return self.windowed_upload().key if uploaded else simulation_key(self.setup)

    def windowed_upload(self) -> Material:
        """The upload, cut to the chosen window of time and mended."""
        if self.upload is None:
            raise InputError("No file has been read yet. Upload one, or pick a built-in system.")
        return self.upload.cut(self.setup.window, self.setup.repairs, self.setup.labels)

    @property
    def data_title(self) -> str:
        """The data in use, in a few words."""
        setup = self.setup
        if setup.source != "upload":
            title = SYSTEMS[setup.system].title if setup.source == "built-in" else "Typed equations"
            return f"{title}, {counted(setup.runs, 'run')}, {setup.noise:.0%} noise"
        if self.upload is None:
            return "no file yet"
        edges = zip(("from", "to"), setup.window or (), strict=False)
        window = " ".join(f"{word} {edge:.10g}" for word, edge in edges if edge is not None)
        return f"{self.upload.title}, t {window}" if window else self.upload.title

    @property
    def symmetry_title(self) -> str:
        """The structure and the symmetry in use."""
        own, structure = self._own_symmetry_title, STRUCTURES.get(self.setup.structure)
        return "; ".join([structure.title, *[own] * (own != "none")]) if structure else own

    @property
    def _own_symmetry_title(self) -> str:
        """With where it came from, if that is not the user's own statement."""
        setup = self.setup
        if setup.use_learned:
            origin = f"learned on {self.learned_from}" if self.learned_from else "learned"
            formula = self.learned and self.learned.closed_form
            return f"{formula}, {origin}" if formula else origin
        if not (text := setup.symmetry.strip()):
            return "none"
        return f"{text}, kept from {setup.symmetry_from}" if setup.symmetry_from else text

    def keep_learned(self, symmetry: Symmetry, title: str = "", data_key: str = "") -> None:
        """Hold a new learned symmetry. No data that used the one before goes on to use this one."""
        self.learned, self.learned_key = symmetry, uuid.uuid4().hex
        self.learned_from, self.learned_on = title, data_key
        for choices in (vars(self.setup), *self.setup.panels.get("other sources", {}).values()):
            choices["use_learned"] = False
            if choices.get("set_aside") == LEARNED:
                choices.update(set_aside="", symmetry_from="")

    def use_learned(self, symmetry: Symmetry, title: str = "", data_key: str = "") -> None:
        self.keep_learned(symmetry, title, data_key)
        self.setup.use_learned = True

    def symmetry(self, material: Material) -> Symmetry | None:
        """The symmetry in use, checked against the material's states."""
        names = material.names(self.setup.order)
        if not self.setup.use_learned:
            return as_symmetry(self.setup.symmetry, names) if self.setup.symmetry.strip() else None
        if self.learned is None:
            raise InputError("No symmetry has been learned yet. Learn one, or state one.")
        return as_symmetry(self.learned, names)

    def state_structure(self, name: str, material: Material) -> None:
        """A structure of forces makes an upload of positions alone a matter of second order."""
        setup = self.setup
        setup.structure = name
        measured = name in STRUCTURES and setup.source == "upload" and setup.order == 1
        if measured and needs_second_order(name, material, setup.parts):
            setup.order, setup.start = 2, ""

    def implied_symmetry(self, material: Material) -> str:
        """That of the stated structure, as text. It is empty if there is none."""
        setup = self.setup
        if setup.structure not in STRUCTURES:
            return ""
        return symmetry_of_structure(setup.structure, material, setup.parts, setup.order)

    def whole_symmetry(self, material: Material) -> Symmetry | None:
        """What the paper's methods obey: the structure's symmetry with the user's own."""
        own = self.symmetry(material)
        if not (implied := self.implied_symmetry(material)):
            return own
        text = f"{implied}; {require_closed_form(own).text}" if own else implied
        return as_symmetry(text, material.names(self.setup.order))

    @property
    def symmetry_key(self) -> str:
        setup = self.setup
        own = self.learned_key if setup.use_learned else setup.symmetry.strip()
        return digest(own, setup.structure, setup.parts) if setup.structure in STRUCTURES else own

    def library(self, material: Material) -> Library:
        return build_library(
            material.names(self.setup.order),
            **self.setup.library_options(),
            input_names=list(material.data.inputs),
        )

    def goes_without_symmetry(self, method: str) -> bool:
        """A network alone cannot be a constraint, so a method that needs none is given none."""
        if self.learned and self.learned.closed_form:
            return False
        return self.setup.use_learned and find_entrant(method).symmetry == "optional"

    def chooses_terms(self, method: str) -> bool:
        """A structure brings its own terms."""
        is_open = self.setup.open_library or self.setup.structure in STRUCTURES
        return is_open and find_entrant(method).chooses_terms

    def options(self, material: Material, method: str) -> dict[str, Any]:
        """The keywords with which `discover` runs that method on the current choices."""
        if method in OWN_MODELS:
            return self._model_options(material, getattr(self.setup, method))
        chosen, setup = find_entrant(method), self.setup
        options: dict[str, Any] = {"method": method}
        if chosen.symmetry != "unused" and not self.goes_without_symmetry(method):
            options["symmetry"] = self.symmetry(material)
        choosing = self.chooses_terms(method)
        if chosen.uses_library and not choosing:
            options |= setup.library_options()
        if chosen.uses_threshold and not chosen.ours:
            options["threshold"] = setup.threshold
        if setup.order == 2 or not choosing:
            options["order"] = setup.order
        if choosing and setup.families is not None:
            options["families"] = list(setup.families)
        if choosing or (chosen.symmetry != "unused" and self.implied_symmetry(material)):
            stated = {"structure": setup.structure, "parts": deepcopy(setup.parts)}
            options |= {name: value for name, value in stated.items() if value}
        options["seed"] = setup.fit_seed
        own = setup.method_settings.get(method, {})
        build_settings(chosen.settings, own, method)
        return options | own

    def _model_options(self, material: Material, text: str) -> dict[str, Any]:
        """Auto's choices bear only on what a model leaves open."""
        options = {"method": DEFAULT_METHOD, "seed": self.setup.fit_seed}
        if parse_model(text, material.data.names, list(material.data.inputs)).open:
            options = self.options(material, DEFAULT_METHOD)
            options.pop("order", None)
        return options | {"model": text}

    def edit_model(self, method: str) -> None:
        """Make that result the user's model. The one that they had becomes their earlier one."""
        setup, text = self.setup, model_of(self.fits[method].model)
        if setup.model.strip():
            setup.earlier_model = setup.model
            if MODEL in self.fits:
                self.fits[EARLIER_MODEL] = self.fits[MODEL]
        beside = EARLIER_MODEL if method in OWN_MODELS else method
        setup.model, setup.panel("views")["edited"] = text, beside
        setup.methods = list(dict.fromkeys([*setup.methods, MODEL, beside]))

    def fit_key(self, material: Material, method: str) -> str:
        options = self.options(material, method)
        if "symmetry" in options:
            options["symmetry"] = self.symmetry_key
        return digest(material.key, sorted(options.items()))


def _usual_degree(data: Trajectories) -> int:
    """Lower for many variables, so that the library stays small."""
    variables = data.dimension + len(data.inputs)
    return 3 if variables <= 4 else 2 if variables <= 12 else 1
