"""Choosing equations by the likelihood of whole trajectories: the machinery behind `auto`."""
