"""The words that people use for time, runs, inputs, units and missing values."""

import re
import unicodedata
from collections.abc import Sequence

from engine.data.units import KNOWN_UNITS, is_known_unit


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


TIME = _words(
    "time times timestamp timestamps datetime tspan tout tvec elapsed timepoint zeit temps tiempo"
    " tempo tijd tid czas čas aika idő zaman время час χρόνοσ 时间 時間 時刻 시간 זמן وقت समय"
)
_CALENDAR = _words(
    "date dates datum fecha дата 日期 日付 날짜 year years yr day days hour hours hr hrs minute"
    " minutes min mins second seconds sec secs ms millis month months week weeks epoch jahr année"
    " año tag jour día год день 年 generation age mjd jd"
)
_RUN = _words(
    "run runs trial trajectory traj experiment exp replicate rep repeat series subject episode id"
    " group batch case sim simulation track particle patient realization realisation seed lauf"
    " attempt versuch essai ensayo опыт 实验"
)
_INDEX = _words("index idx row no nr num number unnamed sample frame step obs id rownames n° №")
RUN_TAG = (
    r"[ _,:(-]*(?<![a-z])(?:(?:run|trial|data set|rep|replicate|repeat)[ _#.]*[0-9]+"
    r"|(?:run|trial|rep|replicate)[ _][a-z](?![a-z0-9])|latest)[ _:)]*"
)
_BODIES = _words("mass body cart ball bob object point particle marker sensor probe channel")
_CONDITIONS = _words("treatment condition site location plot well flask strain soil dataset")
QUANTITIES = _words(
    "variable name species state key quantity channel sensor observed observable compound analyte"
    " substance metabolite parameter measure signal"
)
VALUES = _words("value values count abundance population concentration reading")
_UNCERTAIN = re.compile(
    r"(?i)±|\+/-|(?<![a-z])(?:st(?:andar)?d[ ._]*(?:dev|err)[a-z]*|sd|std|se|sem|sigma|σ|unc"
    r"|uncertainty|error|err)(?![a-z])|err$|^δ"
)
_FILLERS = _words("id no nr num number index idx name label")
MISSING = _words(
    "nan -nan +nan na n/a n.a. n.a n/d nd n.d. null none nil nat missing undefined <na> <null> \\n"
    " - -- --- – — . .. ... ? ?? * #n/a #na #div/0! #value! #ref! #num! #name? #null! 1.#qnan"
    " -1.#qnan 1.#ind -1.#ind nan(ind) -nan(ind) (null) (blank) k.a. indeterminate"
) | {"", "no data", "not available"}
SUMMARIES = _words(
    "total totals sum mean average avg median std stdev sd min max count summe gesamt mittelwert"
    " moyenne итого 合计 合計 grand"
)
COMMON_WORDS = _words("the of from for and with by my this data file generated created exported")


def folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().strip()


def tokens(name: str) -> list[str]:
    """'ElapsedTime_2 (s)' gives elapsed, time, 2. What is in brackets is a unit."""
    bare = re.sub(r"[(\[{].*", "", name[:200]) or name[:200]
    return re.findall(r"[^\W\d_]+|\d+", folded(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", bare)))


def split_commas(words: Sequence[str]) -> list[str]:
    """Lists may be given as `a b` or `a,b`. A comma inside brackets belongs to its entry."""
    pieces = (piece.strip() for word in words for piece in re.split(r",(?![^(\[]*[)\]])", word))
    return [piece for piece in pieces if piece]


def time_rank(name: str) -> int:
    """3: surely time. 2: 't' or 'T'. 1: a word such as 'day', which may also be a state. Else 0."""
    first, *rest = tokens(name) or [""]
    only_units = set(rest) <= KNOWN_UNITS | {"in", "stamp", "utc", "time"}
    if (first in TIME and only_units) or [first, *rest] == ["date", "time"]:
        return 3
    if first == "t" and only_units:
        return 2
    timely = names_a_clock(name) or bool({first, *rest} & (TIME | _CALENDAR))
    is_rate = "per" in rest or ("/" in name and first not in TIME | _CALENDAR | {"t"})
    return int(timely and not is_rate)


def names_a_clock(name: str) -> bool:
    """'t2', 'Time B', 'mass A t' and 'Run 1: Time (s)', but not 'doubling time'."""
    titled = re.search(r"(?:[:\d]|(?<![a-zA-Z])[A-Z])[ _](?:[Tt]ime)\b|\S t\b", name)
    return (tokens(name) or [""])[0] in TIME | {"t"} or bool(titled)


def names_a_body(name: str) -> bool:
    return bool(_BODIES & set(tokens(name)))


def is_condition(name: str) -> bool:
    return bool(_CONDITIONS & set(tokens(name)[:1]))


def uncertain_part(name: str) -> set[str] | None:
    """For a name such as 'T_sd', the words for what is uncertain. Otherwise None."""
    rest, marks = _UNCERTAIN.subn(" ", name)
    return set(tokens(rest)) - {"of", "in", "mean"} if marks and "Δ" not in name else None


def is_capital_t(name: str) -> bool:
    return re.match("T(?![a-zA-Z])", name) is not None


def step_from(name: str, value: float) -> float | None:
    """The time between samples, if `name` is that of a step or of a sampling rate."""
    word = "".join(tokens(name))
    if not 1e-200 < value < 1e200:
        return None
    if word in ("dt", "ts", "timestep", "deltat", "sampleinterval", "sampletime"):
        return value
    return 1 / value if word in ("fs", "samplerate", "samplingrate", "fps") else None


def is_date_name(name: str) -> bool:
    return bool(_words("date datum fecha datetime timestamp month") & set(tokens(name)))


def is_run_name(name: str) -> bool:
    first, *rest = tokens(name) or [""]
    return (first in _RUN and set(rest) <= _FILLERS) or rest == ["id"]


def is_index_name(name: str) -> bool:
    return folded(name) in ("", "#", "i") or (tokens(name) or [""])[0] in _INDEX


def is_input_name(name: str, others: list[str]) -> bool:
    """'u' is an input, unless a 'v' or 'w' beside it shows that it is one of the states."""
    first, *rest = tokens(name) or [""]
    if first == "u" and all(word.isdigit() for word in rest):
        return not any(tokens(other)[:1] in (["v"], ["w"]) for other in others)
    return first in ("input", "inputs", "forcing")


def is_unit(cell: str) -> bool:
    return is_known_unit(cell) or bool(re.fullmatch(r"[(\[].*[)\]]", folded(cell)))
