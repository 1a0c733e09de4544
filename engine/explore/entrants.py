"""What Discover can compare: the user's own models, which Auto fits, and every method."""

from collections import ChainMap
from dataclasses import replace

from engine.errors import require_choice
from engine.methods.method import Method
from engine.methods.registry import DEFAULT_METHOD, METHODS

# Each is also the field of `Setup` that holds its text.
MODEL, EARLIER_MODEL = OWN_MODELS = ("model", "earlier_model")

_FITTER = METHODS[DEFAULT_METHOD]
_OWN = {
    name: replace(_FITTER, name=name, label=label, summary=summary, ours=False)
    for name, label, summary in (
        (
            MODEL,
            "Your model",
            "Write what you know. Equiscope finds the constants and any missing terms.",
        ),
        (EARLIER_MODEL, "Your earlier model", "Your model as it was before you edited it."),
    )
}
ENTRANTS = ChainMap(METHODS, _OWN)  # which lists the last mapping first


def find_entrant(name: str) -> Method:
    require_choice("method", name, ENTRANTS)
    return ENTRANTS[name]
