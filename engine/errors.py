"""The one exception for bad input, and helpers that word it."""

import difflib
import math
from collections.abc import Iterable
from numbers import Integral, Real


class InputError(ValueError):
    """Bad input. The message is a sentence for the user that names the cause and the remedy."""


def quoted(text: object, limit: int = 60) -> str:
    """Users' text in quotes, cut short so that it cannot swamp a message."""
    shown = str(text)
    return f"'{shown[:limit]}…'" if len(shown) > limit else f"'{shown}'"


def counted(count: int, noun: str) -> str:
    """1 run, 2 runs."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Iterable[object], most: int | None = None) -> str:
    """'a', 'b' and 'c'. Those beyond the first `most` are counted."""
    words = [quoted(name) for name in names]
    if most is not None and len(words) > most:
        words[most:] = [f"{len(words) - most:,} more"]
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def unknown_choice(what: str, given: object, choices: Iterable[str]) -> InputError:
    """The error for a name that is not on offer, with the nearest spelling."""
    options = list(choices)
    near = difflib.get_close_matches(str(given)[:80], options, n=1)
    hint = f" Did you mean {quoted(near[0])}?" if near else ""
    remedy = f"Choose from: {', '.join(options)}." if options else "Leave it out."
    return InputError(f"Unknown {what} {quoted(given)}.{hint} {remedy}")


def require_choice(what: str, given: object, choices: Iterable[str]) -> None:
    options = list(choices)
    if not isinstance(given, str) or given not in options:
        raise unknown_choice(what, given, options)


def require_whole(what: str, value: object, low: int, high: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(
            f"{what} must be a whole number from {low} to {high}, not {quoted(value)}."
        )


def require_number(
    what: str, value: object, low: float = 0.0, high: float = math.inf, *, above: bool = False
) -> None:
    """Demand a finite number within the bounds; `above` excludes the lower one."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and (low < number if above else low <= number) and number <= high:
            return
    bounds = f"above {low:g}" if above else f"of at least {low:g}"
    if high < math.inf:
        bounds += f" and at most {high:g}"
    raise InputError(f"{what} must be a number {bounds}, not {quoted(value)}.")


def require_seed(seed: object) -> None:
    require_whole("The seed", seed, 0, 2**63 - 1)
