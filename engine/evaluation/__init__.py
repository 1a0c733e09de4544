"""Scores and forecasts of discovered equations."""
