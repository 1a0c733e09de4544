"""What the Forecast page keeps of a neural baseline in a workspace."""

from dataclasses import dataclass

from engine.methods.neural import NeuralModel


@dataclass(frozen=True, eq=False)
class TrainedNetwork:
    """`key` stands for the data and settings that the model was trained on."""

    key: str
    model: NeuralModel
