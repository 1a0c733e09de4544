"""Neural baselines, which forecast but give no equation. Only `training` imports torch."""

from engine.methods.neural.baselines import BASELINES, NeuralSettings, obstacle
from engine.methods.neural.learn import train_neural
from engine.methods.neural.model import NeuralModel

__all__ = ["BASELINES", "NeuralModel", "NeuralSettings", "obstacle", "train_neural"]
