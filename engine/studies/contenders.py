"""The methods in a study, each with its own settings."""

from dataclasses import dataclass, field
from typing import Any, Literal

from engine.errors import InputError, quoted, require_choice, require_number, require_whole
from engine.methods.latent import LATENT_METHODS, LatentSettings
from engine.methods.neural import BASELINES, NeuralSettings
from engine.methods.registry import METHODS
from engine.settings import build_settings
from engine.structures.registry import require_structure
from engine.symmetry.learning import LEARNERS

MAX_TRIALS = 1_000_000  # a summary keeps a byte for each
Family = Literal["equations", "neural", "latent"]


@dataclass(frozen=True)
class Contender:
    """`symmetry` replaces the study's own: "none", "search" or "laligan". `trials` is a limit on
    this method's number of trials. It fits a `share` of the runs, and at least one, while a
    symmetry is learned from them all. Auto's `settings` may hold a `structure` and its `parts`.
    """

    method: str
    settings: dict[str, Any] = field(default_factory=dict)
    symmetry: str = ""
    trials: int | None = None
    name: str = ""
    share: float = 1.0

    @property
    def key(self) -> str:
        """What stands in the `method` column."""
        return self.name or self.method

    @property
    def family(self) -> Family:
        if self.method in LATENT_METHODS:
            return "latent"
        return "neural" if self.method in BASELINES else "equations"

    @property
    def label(self) -> str:
        known: dict[str, Any] = {**METHODS, **LATENT_METHODS, **BASELINES}
        label = known[self.method].label if self.method in known else self.method
        variants = self.key.split(":")[1:]
        words = [v.replace("symmetry=none", "no symmetry").replace("=", " ") for v in variants]
        return f"{label} ({', '.join(words)})" if words else label

    def check(self) -> None:
        require_choice("method", self.method, [*METHODS, *BASELINES, *LATENT_METHODS])
        if self.symmetry:
            require_choice("symmetry of one method", self.symmetry, ("none", *LEARNERS))
        if self.trials is not None:
            require_whole(f"The number of trials of {self.method}", self.trials, 1, MAX_TRIALS)
        require_number(f"The share of the runs of {self.method}", self.share, high=1, above=True)
        if self.share != 1 and self.family != "equations":
            raise InputError(f"{self.label} always trains on all the data. Leave its share out.")
        records = {"latent": LatentSettings, "neural": NeuralSettings}
        record = records.get(self.family) or METHODS[self.method].settings
        own = dict(self.settings)
        if self.family == "equations" and METHODS[self.method].chooses_terms:
            require_structure(own.pop("structure", None))
            own.pop("parts", None)
        build_settings(record, own, self.method)


def parse_contender(text: str) -> Contender:
    """A method's name, followed by any `:setting=value`, as in `equiv-sindy-r:loss=fgie`."""
    method, *parts = (part.strip() for part in text.split(":"))
    settings: dict[str, Any] = {}
    for part in parts:
        name, equals, value = part.partition("=")
        if not equals:
            raise InputError(
                f"{quoted(part)} in {quoted(text)} is no setting. Write it as name=value, as in "
                "equiv-sindy-r:loss=fgie."
            )
        settings[name.strip().replace("-", "_")] = _value(value.strip())
    symmetry, trials = str(settings.pop("symmetry", "")), settings.pop("trials", None)
    share = settings.pop("share", 1.0)
    name = ":".join([method, *(part for part in parts if not part.startswith("trials"))])
    return Contender(method, settings, symmetry, trials, name if name != method else "", share)


def _value(text: str) -> Any:
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(text.lower(), text)
