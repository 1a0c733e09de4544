"""Keeping users' work: workspace files, and what a server holds for each browser."""
