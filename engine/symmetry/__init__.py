"""Symmetries: their kinds, the constraints they impose, and how they are found."""
