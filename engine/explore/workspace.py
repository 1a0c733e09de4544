"""All that one user has: choices, uploaded data, a learned symmetry and results."""

import uuid
from dataclasses import dataclass, field
from typing import Any

from engine.data.trajectories import Trajectories
from engine.errors import InputError
from engine.explore.evidence import CheckAnswer, SearchAnswer
from engine.explore.fitting import Fit
from engine.explore.footage import Footage, LatentWork
from engine.explore.learning import LossComparison
from engine.explore.material import Material, digest, uploaded_material
from engine.explore.networks import TrainedNetwork
from engine.explore.setup import Setup
from engine.formulas.library import Library, build_library
from engine.methods.registry import find_method
from engine.settings import build_settings
from engine.symmetry.base import Symmetry
from engine.symmetry.parsing import as_symmetry


@dataclass
class Workspace:
    """`fits` holds each method's latest fit by its name; it is stale once its key is not current.

    `learned_key` tells one learned symmetry from the next. `footage` and `latent` are the Latent
    page's frames and results, and `networks` the neural baselines by name. `search` and `check`
    are the latest that ran as jobs; on small data they are worked out when shown.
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

    def use_upload(self, data: Trajectories, title: str) -> None:
        """Make `data` the data in use. Choices that name other columns are dropped."""
        self.setup.choose_source("upload")
        if self.upload is None or self.upload.data.names != data.names:
            self.setup.start_afresh("upload")
            variables = data.dimension + len(data.inputs)
            self.setup.degree = 3 if variables <= 4 else 2 if variables <= 12 else 1
        self.upload = uploaded_material(data, title)

    def use_learned(self, symmetry: Symmetry) -> None:
        self.learned, self.learned_key = symmetry, uuid.uuid4().hex
        self.setup.use_learned = True

    def symmetry(self, material: Material) -> Symmetry | None:
        """The symmetry in use, checked against the material's states."""
        names = material.names(self.setup.order)
        if not self.setup.use_learned:
            return as_symmetry(self.setup.symmetry, names) if self.setup.symmetry.strip() else None
        if self.learned is None:
            raise InputError("No symmetry has been learned yet. Learn one, or state one.")
        return as_symmetry(self.learned, names)

    @property
    def symmetry_key(self) -> str:
        return self.learned_key if self.setup.use_learned else self.setup.symmetry.strip()

    def library(self, material: Material) -> Library:
        return build_library(
            material.names(self.setup.order),
            **self.setup.library_options(),
            input_names=list(material.data.inputs),
        )

    def goes_without_symmetry(self, method: str) -> bool:
        """A learned symmetry cannot be a constraint, so a method that needs none is given none."""
        return self.setup.use_learned and find_method(method).symmetry == "optional"

    def options(self, material: Material, method: str) -> dict[str, Any]:
        """The keywords with which `discover` runs that method on the current choices."""
        chosen, setup = find_method(method), self.setup
        options: dict[str, Any] = {"method": method}
        if chosen.symmetry != "unused" and not self.goes_without_symmetry(method):
            options["symmetry"] = self.symmetry(material)
        if chosen.uses_library:
            options |= setup.library_options()
        if chosen.uses_threshold and not chosen.ours:
            options["threshold"] = setup.threshold
        options |= {"order": setup.order, "seed": setup.fit_seed}
        own = setup.method_settings.get(method, {})
        build_settings(chosen.settings, own, method)
        return options | own

    def fit_key(self, material: Material, method: str) -> str:
        options = self.options(material, method)
        if "symmetry" in options:
            options["symmetry"] = self.symmetry_key
        return digest(material.key, sorted(options.items()))
