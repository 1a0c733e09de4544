"""Equations for frames, in a learned latent space. Only `training` imports torch."""

from engine.methods.latent.discovery import discover_latent
from engine.methods.latent.result import LatentResult
from engine.methods.latent.settings import LATENT_METHODS, LatentSettings

__all__ = ["LATENT_METHODS", "LatentResult", "LatentSettings", "discover_latent"]
