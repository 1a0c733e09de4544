"""Trajectories, and what is done to them before a method sees them."""
