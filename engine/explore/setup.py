"""Every choice that a user has made, as plain values."""

from dataclasses import dataclass, field
from typing import Any, Literal

from engine.explore.entrants import OWN_MODELS
from engine.formulas.parser import parse_formulas
from engine.methods.registry import DEFAULT_METHOD
from engine.systems.catalogue import find_system
from engine.systems.system import DataSettings, System
from engine.systems.typed import typed_system

Source = Literal["built-in", "typed", "upload"]
Window = tuple[float | None, float | None]
_OF_ONE_SOURCE = (
    *("runs", "samples", "step", "noise", "noise_kind", "symmetry", "use_learned"),
    *("degree", "functions", "terms", "threshold", "order", "run", "start"),
    *("open_library", "families", "repairs", "set_aside", "symmetry_from", *OWN_MODELS),
    *("structure", "parts", "labels", "methods"),
)
LEARNED = "learned"
REPAIRS = ("unwrap", "clipped")


@dataclass
class Setup:
    """Only text, numbers, lists and dictionaries, so that it can be written as JSON.

    Values are checked where they are used, so that a mistake stays in its field to be corrected.
    `symmetry` is text, empty for none; `use_learned` puts the workspace's learned one in its place.
    `horizon` is in lengths of a run. `start` is a typed start, or empty for that of run `run`.
    `panels` holds the choices of further pages and panels, each under its own name.

    With `open_library`, Auto chooses its own terms, from the `families` or all for None, and its
    order unless `order` is 2. `window` is the span of an upload's time that is used, or None for
    all, and `repairs` name its states to `unwrap` and those that are `clipped`. `set_aside` is the
    symmetry of earlier data, as text or `LEARNED`; `symmetry_from` names that data, and goes on
    naming it if the symmetry is kept.

    `labels` has the user's "units" of an upload by column, with "" for the time, the names of its
    "runs" by number, and the numbers of those that are "left out".

    `model` and `earlier_model` are the texts of the user's own models. Each is fitted while its
    name is among the `methods`.

    `structure` and `parts` are as in `discover`. An empty `structure` leaves the choice to Auto.
    """

    source: Source = "built-in"
    system: str = "oscillator"
    equations: str = "x' = x - x*y\ny' = x*y - y"
    lowest_start: str = "0.5"
    highest_start: str = "1.5"
    runs: int = 1
    samples: int = 100
    step: float = 0.2
    noise: float = 0.2
    noise_kind: str = "additive"
    seed: int = 0

    symmetry: str = "x2, -x1"
    use_learned: bool = False

    methods: list[str] = field(default_factory=lambda: [DEFAULT_METHOD, "sindy", "equiv-sindy-c"])
    degree: int = 2
    functions: list[str] = field(default_factory=list)
    terms: str = ""
    threshold: float | None = 0.05
    order: int = 1
    fit_seed: int = 0
    method_settings: dict[str, dict[str, Any]] = field(default_factory=dict)

    horizon: float = 2.0
    run: int = 1
    start: str = ""

    panels: dict[str, dict[str, Any]] = field(default_factory=dict)
    open_library: bool = False
    window: Window | None = None
    repairs: dict[str, Any] = field(default_factory=dict)
    set_aside: str = ""
    symmetry_from: str = ""
    families: list[str] | None = None
    model: str = ""
    earlier_model: str = ""
    structure: str = ""
    parts: list[list[str]] | None = None
    labels: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def for_system(cls, key: str, **changes: Any) -> "Setup":
        """A built-in system with its preset, its usual symmetry and any `changes`."""
        setup = cls()
        setup.choose_system(key)
        return cls(**(vars(setup) | changes))

    def choose_system(self, key: str) -> None:
        self.source, self.system = "built-in", key
        self._take_defaults(find_system(key))

    def choose_source(self, source: Source) -> None:
        """Switch the kind of data. Each kind keeps its own amounts, symmetry and library."""
        shelf = self.panel("other sources")
        shelf[self.source] = {name: getattr(self, name) for name in _OF_ONE_SOURCE}
        if source in shelf:
            usual = {name: getattr(Setup(), name) for name in _OF_ONE_SOURCE}  # for older shelves
            vars(self).update(usual | shelf.pop(source), source=source)
        elif source == "built-in":
            self.choose_system(self.system)
        else:
            self.start_afresh(source)

    def start_afresh(self, source: Source) -> None:
        """Typed equations or an upload, with no symmetry and an open library."""
        self.source = source
        self._take_defaults(typed_system(Setup.equations))
        self.open_library = True
        self.methods = [DEFAULT_METHOD] if source == "upload" else self.methods

    def type_equations(self, text: str) -> None:
        if text.split() != self.equations.split():
            self.leave_data("; ".join(self.equations.strip().splitlines()))
        self.equations = text

    def leave_data(self, title: str) -> None:
        """Other data takes the place of `title`, so what was chosen for that stops being used."""
        if in_use := LEARNED if self.use_learned else self.symmetry.strip():
            origin = self.symmetry_from or title
            self.state_symmetry("")
            self.set_aside, self.symmetry_from = in_use, origin
        self.structure, self.parts = "", None
        self.run, self.start, self.repairs, self.labels = 1, "", {}, {}

    def choose_window(self, start: float | None, end: float | None) -> None:
        first, last = (None if edge is None else float(edge) for edge in (start, end))
        self.window = None if first is None and last is None else (first, last)

    def keep_symmetry(self) -> None:
        """Use the symmetry that was set aside on the present data."""
        self.use_learned = self.set_aside == LEARNED
        self.symmetry, self.set_aside = "" if self.use_learned else self.set_aside, ""

    def take_amounts(self, settings: DataSettings) -> None:
        self.runs, self.samples, self.step = settings.runs, settings.samples, settings.step
        self.noise, self.noise_kind = settings.noise, settings.noise_kind

    def state_symmetry(self, text: str) -> None:
        self.symmetry, self.use_learned = text, False
        self.set_aside = self.symmetry_from = ""

    def _take_defaults(self, system: System) -> None:
        self.take_amounts(system.preset)
        self.state_symmetry(system.symmetry or "")
        self.degree, self.functions = system.degree, list(system.functions)
        self.terms, self.threshold, self.order = "", system.threshold, 1
        self.open_library, self.families = system.open_library, None
        self.structure, self.parts = system.structure, None
        # Their texts stay, but were written for other states.
        self.methods = [name for name in self.methods if name not in OWN_MODELS] or [DEFAULT_METHOD]
        self.run, self.start, self.repairs, self.labels = 1, "", {}, {}

    def simulated_system(self) -> System:
        """The built-in or typed system."""
        if self.source != "typed":
            return find_system(self.system)
        corners = map(parse_numbers, (self.lowest_start, self.highest_start))
        return typed_system(self.equations, *corners)

    def data_settings(self) -> DataSettings:
        preset = find_system(self.system).preset if self.source == "built-in" else DataSettings()
        return DataSettings(
            self.runs,
            self.samples,
            self.step,
            self.noise,
            self.noise_kind,
            preset.validation_runs,
            preset.test_runs,
            self.seed,
        )

    def library_options(self) -> dict[str, Any]:
        """The keywords of `discover` and `build_library` that choose the candidate terms."""
        terms = [self.terms] if self.terms.strip() else []
        return {"degree": self.degree, "functions": list(self.functions), "terms": terms}

    def panel(self, name: str, **defaults: Any) -> dict[str, Any]:
        """The choices of one panel, with any that it has not made yet taken from `defaults`."""
        choices = self.panels.setdefault(name, {})
        for key, value in defaults.items():
            choices.setdefault(key, value)
        return choices


def parse_numbers(text: str) -> list[float]:
    """Numbers separated by commas, such as `0.5, pi/2`."""
    return [float(formula) for formula in parse_formulas(text, [])]
