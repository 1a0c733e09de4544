"""A lesson's data: draws that the full app repeats exactly, and their true equations."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from engine.arrays import Array
from engine.data.trajectories import Trajectories
from engine.explore.setup import Setup
from engine.formulas.library import Library, build_library
from engine.formulas.terms import terms_of
from engine.symmetry.constraints import constraint_basis
from engine.symmetry.parsing import as_symmetry
from engine.systems.datasets import Dataset, add_measurement_noise, simulate_dataset
from engine.systems.system import DataSettings, System

ROTATION = "x2, -x1"


@dataclass(frozen=True, eq=False)
class Draw:
    system: System
    library: Library
    dataset: Dataset

    @property
    def data(self) -> Trajectories:
        return self.dataset.train

    @cached_property
    def truth(self) -> Array:
        """The true W."""
        rows = map(terms_of, self.system.equations)
        return np.array([[row.get(term, 0.0) for term in self.library.terms] for row in rows])

    def error(self, coefficients: Array) -> float:
        """‖W − Ŵ‖ over all entries, so that spurious terms count too."""
        return float(np.linalg.norm(coefficients - self.truth))

    def basis(self, symmetry: object) -> Array:
        return constraint_basis(as_symmetry(symmetry, self.library.names), self.library)


def draw(setup: Setup) -> Draw:
    """The set-up's training data. The other runs have their own streams, so one of each will do."""
    system = setup.simulated_system()
    settings = replace(setup.data_settings(), validation_runs=1, test_runs=1)
    dataset = add_measurement_noise(_noise_free(system, replace(settings, noise=0.0)), settings)
    return Draw(system, build_library(system.names, **setup.library_options()), dataset)


@lru_cache(maxsize=128)
def _noise_free(system: System, settings: DataSettings) -> Dataset:
    return simulate_dataset(system, settings)
