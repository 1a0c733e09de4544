"""Figures from the engine's results."""
