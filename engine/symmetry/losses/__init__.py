"""The four symmetry losses of Yang et al. (2024), for equations h(x) = W Θ(x)."""

from engine.symmetry.losses.loss import LOSSES, SymmetryLoss, symmetry_loss

__all__ = ["LOSSES", "SymmetryLoss", "symmetry_loss"]
