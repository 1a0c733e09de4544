"""What users can set about a genetic search."""

import re
from dataclasses import dataclass

from engine.errors import InputError, quoted, require_choice, require_number, require_whole
from engine.settings import setting

OPERATORS = ("+", "-", "*", "/", "exp", "log", "sqrt", "sin", "cos")
ENGINES = {"deap": "DEAP", "pysr": "PySR"}
MISFITS = ("variational", "derivative")
DEFAULT_GENERATIONS = 60  # about ten seconds on the paper's largest data
STATED_WEIGHT = 10.0  # a symmetry that the user vouches for should outweigh the noise
MAX_GENERATIONS = 1_000_000  # stands for no limit
_SPELLINGS = {"−": "-", "×": "*", "·": "*", "÷": "/", "ln": "log"}


@dataclass(frozen=True)
class SearchSettings:
    operators: tuple[str, ...] = setting(
        OPERATORS[:5],
        "Operators",
        "What terms may be built from. Leave out those that the system cannot need.",
        OPERATORS,
    )
    generations: int | None = setting(
        None,
        "Generations",
        f"How long to search: {DEFAULT_GENERATIONS} unless there is a time limit. "
        "The same seed and generations give the same result.",
    )
    time_limit: float | None = setting(
        None, "Time limit (s)", "Stop after this long, and keep the best so far."
    )
    engine: str = setting(
        "deap",
        "Engine",
        "DEAP is built in. PySR needs Julia, which can take minutes to start.",
        choices=tuple(ENGINES),
    )

    def __post_init__(self) -> None:
        object.__setattr__(self, "operators", _checked_operators(self.operators))
        if self.generations is not None:
            require_whole("The number of generations", self.generations, 1, MAX_GENERATIONS)
        if self.time_limit is not None:
            require_number("The time limit", self.time_limit, above=True)
        require_choice("engine", self.engine, ENGINES)

    @property
    def budget(self) -> int:
        """The most generations that the search may take."""
        return int(
            self.generations or (MAX_GENERATIONS if self.time_limit else DEFAULT_GENERATIONS)
        )


@dataclass(frozen=True)
class SymmetricSearchSettings(SearchSettings):
    weight: float | None = setting(
        None,
        "Symmetry weight",
        "What breaking the symmetry costs, against missing the data. Left empty, it is "
        f"{STATED_WEIGHT:g} for a stated symmetry, and follows the accuracy of a learned one.",
    )
    misfit: str = setting(
        "variational",
        "Fit to the data",
        "Variational, as in D-CODE, copes better with noise. Derivative, as in GP, is the paper's.",
        MISFITS,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.weight is not None:
            require_number("The symmetry weight", self.weight, high=1e4)
        require_choice("fit to the data", self.misfit, MISFITS)


def _checked_operators(given: object) -> tuple[str, ...]:
    """In a fixed order, so that the order in which they were given cannot change a search."""
    names = re.findall(r"[^\s,]+", given) if isinstance(given, str) else given
    if not isinstance(names, list | tuple | set | frozenset) or not names:
        raise InputError(
            f"The operators must be a list of one or more of {' '.join(OPERATORS)}, "
            f"not {quoted(given)}."
        )
    spelled = [_SPELLINGS.get(name, name) if isinstance(name, str) else name for name in names]
    for name in spelled:
        require_choice("operator", name, OPERATORS)
    return tuple(name for name in OPERATORS if name in spelled)
