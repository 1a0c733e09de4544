"""The parts of the Symmetry page."""
