"""The parts of the Latent page."""
