"""A value with its error and its unit, rounded as a lab report rounds it."""

import math
from dataclasses import dataclass

from engine.formulas.printing import number_text, text_latex

SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_FINEST = 1e-7  # of a value: the solver is no more exact than this


@dataclass(frozen=True)
class Quantity:
    """`error` is one standard error. It is 0 for a number that was fixed, and infinite for one that
    the data does not determine. `unit` is None if it is unknown, or if the quantity has none.

    >>> print(Quantity(1.18742, 0.00041, "s"), Quantity(5.9312e-5, 1.23e-6), sep=", ")
    1.1874 ± 0.0004 s, (5.93 ± 0.12)×10⁻⁵
    """

    value: float
    error: float
    unit: str | None = None

    @property
    def is_determined(self) -> bool:
        return math.isfinite(self.value + self.error)

    def rounded(self) -> tuple[str, str, int]:
        """The value and the error, and the power of ten that multiplies both. The error keeps one
        digit, or two if the first is 1 or 2, and the value ends at the same place."""
        error = max(self.error, _FINEST * abs(self.value))
        last = math.floor(math.log10(error / 2.95))
        power = math.floor(math.log10(max(abs(self.value), error)))
        power = power if power < -3 or power > 4 or last > 1 else 0
        value, error = (round(x, -last) / 10.0**power + 0.0 for x in (self.value, error))
        return f"{value:.{max(power - last, 0)}f}", f"{error:.{max(power - last, 0)}f}", power

    def __str__(self) -> str:
        if not self.is_determined:
            return "not determined"
        text = number_text(self.value, 6)
        if self.error:
            value, error, power = self.rounded()
            text = f"{value} ± {error}"
            text = f"({text})×10{str(power).translate(SUPERSCRIPTS)}" if power else text
        return f"{text.replace('-', '−')} {self._after_number}".strip()

    @property
    def _after_number(self) -> str:
        """1/s as s⁻¹, since "0.4 1/s" reads as two numbers."""
        unit = self.unit or ""
        if not unit.startswith("1/"):
            return unit
        below = unit[2:]
        if below.isalpha():
            return f"{below}⁻¹"
        return f"{below[:-1]}⁻²" if below[:-1].isalpha() and below[-1] == "²" else f"/{below}"

    def to_latex(self) -> str:
        if not self.is_determined:
            return r"\text{not determined}"
        text = number_text(self.value, 6)
        if self.error:
            value, error, power = self.rounded()
            text = rf"{value} \pm {error}"
            text = f"({text})" if power or self.unit else text
            text += rf" \times 10^{{{power}}}" if power else ""
        return text + (rf"\,{text_latex(self._after_number)}" if self.unit else "")
