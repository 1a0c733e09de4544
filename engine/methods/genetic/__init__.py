"""Genetic programming: one objective and two search engines, shared by three methods."""
