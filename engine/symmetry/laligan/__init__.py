"""LaLiGAN (Yang, Dehmamy, Walters and Yu 2024): a symmetry that is linear in a latent space.

Only `networks` and `training` import torch, and only training needs them.
"""

from engine.symmetry.laligan.files import (
    load_symmetry,
    save_symmetry,
    symmetry_from_json,
    symmetry_from_record,
    symmetry_json,
    symmetry_record,
)
from engine.symmetry.laligan.learn import learn_laligan
from engine.symmetry.laligan.learned import LearnedSymmetry
from engine.symmetry.laligan.settings import LaliganSettings

__all__ = [
    "LaliganSettings",
    "LearnedSymmetry",
    "learn_laligan",
    "load_symmetry",
    "save_symmetry",
    "symmetry_from_json",
    "symmetry_from_record",
    "symmetry_json",
    "symmetry_record",
]
