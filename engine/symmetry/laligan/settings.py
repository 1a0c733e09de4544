"""What the user can set about learning a symmetry."""

from dataclasses import dataclass

from engine.errors import require_choice, require_number, require_whole
from engine.settings import setting

OBJECTIVES = ("auto", "adversarial", "direct")
MAX_GENERATORS = 6  # the rotations of four states


@dataclass(frozen=True)
class LaliganSettings:
    objective: str = setting(
        "auto",
        "Objective",
        "adversarial is LaLiGAN's: moved data must look like the data. direct needs no "
        "discriminator: moved data must follow the same flow. It is steadier, and also finds "
        "symmetries that carry states out of the measured region, such as scalings. auto takes "
        "direct where a scaling or a translation holds on the data, and adversarial otherwise.",
        OBJECTIVES,
    )
    generators: int = setting(1, "Generators", "How many independent symmetries to look for.")
    steps: int = setting(1000, "Training steps", "More steps take longer and fit more closely.")
    width: int = setting(32, "Network width", "Units in each hidden layer of the autoencoder.")
    learning_rate: float = setting(0.004, "Learning rate", "Adam's rate for the networks.")
    symmetry_weight: float = setting(
        0.01, "Symmetry weight", "The weight of the objective against the reconstruction error."
    )
    gap: float | None = setting(
        None, "Time within a pair", "Left empty, it follows from how fast the data moves."
    )

    def __post_init__(self) -> None:
        require_choice("objective", self.objective, OBJECTIVES)
        require_whole("The number of generators", self.generators, 1, MAX_GENERATORS)
        require_whole("The number of training steps", self.steps, 1, 200_000)
        require_whole("The network width", self.width, 2, 256)
        require_number("The learning rate", self.learning_rate, high=1, above=True)
        require_number("The symmetry weight", self.symmetry_weight, high=1000, above=True)
        if self.gap is not None:
            require_number("The time within a pair", self.gap, above=True)
