"""What each method does that its namesake in Yang et al. (2024) does not.

The pages show these sentences as help, and a test holds `docs/methods/README.md` to them.
"""

_SPARSE = (
    "The smoother estimates the noise itself, small terms go a few at a time, and the threshold "
    "can be chosen from the data."
)
_GENETIC = (
    "Every generation is handed random monomials of degree 2 and 3, and exp(x) or another allowed "
    "function of one state, so those need not evolve. Coefficients are solved exactly, and "
    "children add, drop and swap terms."
)
_LATENT = (
    "The frames are compressed by an SVD, the encoder starts from their main oscillation, and the "
    "coefficients are tuned on forecasts."
)
_NEURAL = (
    "It trains on smoothed runs, after a first fit to their slopes, and keeps its best network."
)

ADDITIONS = {
    "sindy": _SPARSE,
    "wsindy": "The integrals are whitened by their noise, and their width follows the data. "
    "Small terms go a few at a time, and the threshold can be chosen from the data.",
    "equiv-sindy-c": f"{_SPARSE} Any symmetry with a formula will do, where the paper needs a "
    "linear one, and it stays exact when terms are dropped.",
    "equiv-sindy-r": "It removes the smoother's bias, searches subsets of terms by adding, "
    "dropping and swapping, and chooses its weight on held-out data. The first two help with no "
    "symmetry at all, so compare with weight 0.",
    "gp": _GENETIC,
    "d-code": f"{_GENETIC} Long runs are cut into windows, and integrals are divided by their "
    "noise.",
    "equiv-gp-r": f"{_GENETIC} The penalty joins D-CODE's integrals, where the paper's joins "
    "GP's slopes, so compare with D-CODE.",
    "sindy-ae": f"{_LATENT} A refit replaces the trained terms if it forecasts clearly better.",
    "laligan-sindy": f"{_LATENT} The latent axes are turned to suit the generator.",
    "equiv-sindy-ae": f"{_LATENT} The generator is rounded in its own axes, so that the "
    "constraint is exact.",
    **dict.fromkeys(("neural-ode", "hamiltonian-ode", "trs-oden"), _NEURAL),
}


def method_help(name: str, summary: str) -> str:
    """A method's summary, with what it adds if it is one of the paper's."""
    return f"{summary} Beyond the paper: {ADDITIONS[name]}" if name in ADDITIONS else summary
