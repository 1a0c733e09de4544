"""Units as people write them in names. A unit is text, and nothing is converted."""

import re
import unicodedata

_COMMON = (
    "s ms us μs ns sec secs second seconds min minutes h hr hours d day days yr year years m cm"
    " mm um μm nm km g kg mg μg ug ng l ml μl v mv kv a ma μa n pa hpa kpa mpa bar mbar psi hz khz"
    " k c °c °f degc degf ° deg degrees rad rpm w mw kw j kj mol mmol μmol ppm ppb % - 1 au a.u."
    " count counts unit units thousands volt volts ω ohm lux lx db px pixel pixels cells"
)
KNOWN_UNITS = frozenset(_COMMON.split())
_TIME_WORDS = {
    "μs": "us micros microseconds",
    "ms": "ms millis milliseconds",
    "s": "s sec secs second seconds",
    "min": "min mins minute minutes",
    "h": "h hr hrs hour hours",
    "day": "day days jd mjd",
    "week": "week weeks",
    "month": "month months",
    "year": "year years yr",
}
_BRACKETED = re.compile(r"(?<=.)[(\[{]((?:[^()\[\]{}]|\([^()]*\))+)[)\]}]")
# Brackets also hold an index, an argument or a remark: x(1), x(t), T (measured).
_NO_UNIT = re.compile(
    r"(?i)[-\d\s.,:]*|[txyz]|.*(?:, |=).*|(?:run|trial|rep|ch)\W*\d+|left|right|raw|measured|mean"
    r"|filtered|fit|model|sd|se|sem|std|error"
)
# One letter after an underscore is more often a label, as in x_m or species_A.
_AFTER_UNDERSCORE = r"t_s|.*_[^_]{2,}|.{3,}_[smghVKNWJ%]|(?i:.*temp.*_[CF]|.*curr.*_A)"


def is_known_unit(text: str) -> bool:
    """Whether the text is a common unit, or a product, quotient or power of some."""
    word = unicodedata.normalize("NFKC", text).casefold().strip()
    factors = {part.rstrip("^-0123456789−") for part in re.split("[/*·⋅ ]", word) if part != "1"}
    return word in KNOWN_UNITS or factors <= KNOWN_UNITS


def unit_in(name: str) -> str | None:
    """The unit that a name states. Outside brackets, only a common unit counts.

    >>> [unit_in(name) for name in ("v [mm/s]", "t / ms", "angle_deg", "x_m", "T(t)")]
    ['mm/s', 'ms', 'deg', None, None]
    """
    for text in reversed(_BRACKETED.findall(name)):
        if not _NO_UNIT.fullmatch(text := text.strip()):
            return text.removeprefix("in ")
    _, *rest = re.split(r"\s*/\s*|, | in ", name, maxsplit=1)
    if not rest and re.fullmatch(_AFTER_UNDERSCORE, name):
        rest = [name.rpartition("_")[2]]
        if rate := re.fullmatch(r".+_([^_]+)_(?:per_([^_]+)|(s2?))", name):
            rest.insert(0, f"{rate[1]}/{rate[2] or rate[3]}")
        elif rest == ["min"] and not re.match("t_|(?i:time)", name):  # T_min is a minimum
            return None
    found = (text for text in rest if is_known_unit(text) and not _NO_UNIT.fullmatch(text))
    return next((text for text in found if not text.lower().startswith(("count", "unit"))), None)


def time_unit_in(name: str) -> str | None:
    """As `unit_in`, for a column of times, whose name may be its unit: 'Year', 'millis'."""
    words = re.findall("[a-z]+", name.casefold())
    spelled = (unit for unit, forms in _TIME_WORDS.items() if set(forms.split()) & set(words))
    return unit_in(name) or next(spelled, None)


def rate_unit(unit: str | None, time_unit: str | None) -> str | None:
    """The unit of a quantity's rate of change, if both are known."""
    if not (unit and time_unit):
        return None
    return f"{unit}²" if unit.endswith(f"/{time_unit}") else f"{unit}/{time_unit}"
