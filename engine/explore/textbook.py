"""A law with a structure, written as a textbook would: once for all of its parts. It is MathML."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from html import escape
from itertools import product

import sympy

from engine.explore.typesetting import (
    INDEX,
    math,
    name_mathml,
    number_mathml,
    summand_html,
    term_mathml,
)
from engine.formulas.numeric import symbols_of
from engine.formulas.printing import DIGITS
from engine.formulas.symbols import shortened
from engine.formulas.terms import terms_of
from engine.methods.result import Result
from engine.structures.parts import guessed_parts
from engine.systems.system import System

R, SPEED = sympy.symbols("r v", positive=True)
_SUM = '<munder><mo movablelimits="false">∑</mo><mi>j≠i</mi></munder>'
_ZERO = re.compile(r"zero\d*")


@dataclass(frozen=True)
class Law:
    """Equations with what is known of their structure, from a result or a built-in system."""

    structure: str | None
    names: Sequence[str]
    equations: Sequence[sympy.Expr]
    parts: Sequence[Sequence[str]]
    result: Result | None = None
    lagrangian: sympy.Expr | None = None

    @classmethod
    def of(cls, source: Result | System) -> "Law":
        if isinstance(source, System):
            parts, energy = guessed_parts(source.names), source.lagrangian
            return cls(source.structure, source.names, source.equations, parts, None, energy)
        # A typed part need not have the structure, and the paper's methods have only its symmetry.
        whole = source.parts and not source.model and source.printed_equations == source.equations
        structure, given = source.structure if whole else None, source.parts or []
        return cls(structure, source.names, source.equations, given, source, source.lagrangian)

    @cached_property
    def rates(self) -> dict[sympy.Symbol, sympy.Expr]:
        return dict(zip(symbols_of(self.names), self.equations, strict=True))

    @cached_property
    def velocities(self) -> dict[sympy.Symbol, sympy.Symbol]:
        """By position."""
        plain = {x: list(terms_of(rate).items()) for x, rate in self.rates.items()}
        pairs = {x: terms[0] for x, terms in plain.items() if len(terms) == 1}
        return {x: v for x, (v, size) in pairs.items() if size == 1 and v in self.rates and v != x}

    @property
    def bodies(self) -> list[list[sympy.Symbol]]:
        """The positions of each part."""
        velocities = self.velocities
        return [[x for x in symbols_of(part) if x in velocities] for part in self.parts]

    @property
    def constants(self) -> dict[str, float]:
        return self.result.constants if self.result else {}

    def symbol(self, name: object) -> str:
        """The short symbol of a column."""
        return (self.result.symbols if self.result else {}).get(str(name), str(name))

    def placed(self, formula: sympy.Expr, at: dict[sympy.Symbol, sympy.Expr]) -> sympy.Expr:
        """With these values for some states, and zero for all others."""
        return formula.xreplace(dict.fromkeys(self.rates, sympy.S.Zero) | at)

    def written(self, terms: dict[sympy.Expr, float], after: str = "", first: bool = True) -> str:
        """A sum of terms, each followed by the MathML `after`."""
        digits = self.result.digits if self.result else DIGITS
        symbols = self.result.symbols if self.result else {}
        pieces = (
            summand_html(shortened(term, symbols), value, first and not place, digits)
            for place, (term, value) in enumerate(terms.items())
        )
        return " ".join(piece.replace("</math>", f"{after}</math>") for piece in pieces)


def textbook_html(source: Result | System) -> str:
    """Empty if the plain equations are as short as the law can be written."""
    law = Law.of(source)
    writer = _WRITERS.get(law.structure or "")
    return writer(law) if writer else ""


def _line(left: str, *right: str) -> str:
    return f'<div class="equation">{math(f"{left}<mo>=</mo>")}{" ".join(right).strip() or 0}</div>'


def _note(html: str) -> str:
    return f'<div class="key">{html}</div>'


def _vector(letter: str, index: str = "", dots: int = 0) -> str:
    bold = f'<mrow class="vector">{name_mathml(letter, dots)}</mrow>'
    return f"<msub>{bold}<mi>{index}</mi></msub>" if index else bold


def _bracketed(mathml: str) -> str:
    return f'<mo stretchy="false">(</mo>{mathml}<mo stretchy="false">)</mo>'


def _central(law: Law) -> str:
    axes = list(law.velocities)
    centre = [law.constants.get(f"c{axis}") for axis in "xyz"[: len(axes)]]
    at = {x: sympy.Float(c) if c else sympy.S.Zero for x, c in zip(axes, centre, strict=True)}
    at |= {axes[0]: at[axes[0]] + R, law.velocities[axes[0]]: SPEED}
    terms = terms_of(law.placed(law.rates[law.velocities[axes[0]]], at))
    pull = {term / R: value for term, value in terms.items() if not term.has(SPEED)}
    drag = {term / SPEED: value for term, value in terms.items() if term.has(SPEED)}
    arm = (
        name_mathml(law.symbol(x)) + (f"<mo>−</mo>{name_mathml(f'c{INDEX}{axis}')}" if c else "")
        for x, c, axis in zip(axes, centre, "xyz", strict=False)
    )
    where = math(f"{_vector('r')}<mo>=</mo>{_bracketed('<mo>,</mo>'.join(arm))}")
    speed = f" {math(_vector('v'))} is the velocity, and <i>v</i> the speed." * bool(drag)
    right = law.written(pull, _vector("r")), law.written(drag, _vector("v"), not pull)
    return _line(_vector("r", dots=2), *right) + _note(f"{where} has the length <i>r</i>.{speed}")


def pair_forces(law: Law) -> dict[sympy.Expr, list[float]]:
    """Each function of the distance `R` in the pull of one body on another, with the strength that
    it has for each body that pulls."""
    axis = [body[0] for body in law.bodies]
    forces: dict[sympy.Expr, list[float]] = {}
    for j, source in enumerate(axis):
        terms = terms_of(law.rates[law.velocities[axis[int(j == 0)]]])
        pull = sympy.Add(*(value * term for term, value in terms.items() if term.has(source)))
        for shape, value in terms_of(law.placed(pull, {source: R})).items():
            forces.setdefault(shape, [0.0] * len(axis))[j] = value
    return forces


def _bodies(law: Law) -> str:
    distance, columns, pull = sympy.Symbol(f"r{INDEX}ij"), dict[str, list[float]](), {}
    for shape, sizes in pair_forces(law).items():
        factor, value = (shape / R).xreplace({R: distance}), sizes[0]
        if max(sizes) - min(sizes) > 1e-9 * abs(value):
            letter = "mkpq"[len(columns) % 4]
            factor, value, columns[letter] = factor * sympy.Symbol(f"{letter}{INDEX}j"), 1.0, sizes
        pull[factor] = value
    gap = _bracketed(f"{_vector('r', 'j')}<mo>−</mo>{_vector('r', 'i')}")
    first = law.bodies[0][0]
    drag = terms_of(law.rates[law.velocities[first]]).get(law.velocities[first])
    slowing = law.written({sympy.S.One: drag} if drag else {}, _vector("r", "i", 1), not pull)
    line = _line(_vector("r", "i", 2), _summed(law, pull, gap), slowing)
    meaning = f"{math(term_mathml(distance))} is the distance between bodies <i>i</i> and <i>j</i>."
    return line + _note(meaning) + _table(law, columns)


def _summed(law: Law, terms: dict[sympy.Expr, float], after: str = "") -> str:
    if len(terms) == 1 and min(terms.values()) > 0:
        return math(_SUM) + law.written(terms, after)
    inside = law.written(terms)
    return inside and f"{math(f'{_SUM}<mo>[</mo>')}{inside}{math(f'<mo>]</mo>{after}')}"


def _table(law: Law, columns: dict[str, list[float]]) -> str:
    errors = law.result.constant_errors if law.result else {}

    def cell(size: float) -> str:
        error = next((errors[n] for n, v in law.constants.items() if abs(v - size) <= 1e-9 * v), 0)
        return math(
            number_mathml(size, 6 if error else DIGITS)
            + f"<mo>±</mo>{number_mathml(error, 2)}" * bool(error)
        )

    rows = [["Body", *(math(name_mathml(f"{letter}{INDEX}j")) for letter in columns)]]
    for label, *sizes in zip(part_labels(law.parts), *columns.values(), strict=True):
        rows.append([escape(label), *map(cell, sizes)])
    lines = ("".join(f"<td>{each}</td>" for each in row) for row in rows)
    return f'<table class="masses"><tr>{"</tr><tr>".join(lines)}</tr></table>' * bool(columns)


def part_labels(parts: Sequence[Sequence[str]]) -> list[str]:
    """What tells the parts' first columns apart, or else their numbers.

    >>> part_labels([["x_Sun"], ["x_Saturn"]]), part_labels([["a"], ["a b"]])
    (['Sun', 'Saturn'], ['1', '2'])
    """
    words = [re.findall(r"[A-Z]?[a-z]+|\d+|[^\W_]", part[0]) for part in parts]
    labels = [" ".join(w for w in own if not all(w in each for each in words)) for own in words]
    distinct = all(labels) and len(set(labels)) == len(labels)
    return labels if distinct else [str(k) for k in range(1, len(parts) + 1)]


def _stems(parts: Sequence[Sequence[str]]) -> list[str]:
    """A name for each column of a part, such as x for x1, x2 and x3."""
    stems = [os.path.commonprefix(kind).rstrip("0123456789_ ") for kind in zip(*parts, strict=True)]
    plain = all(stem.isalpha() for stem in stems) and len(set(stems)) == len(stems)
    return stems if plain else [f"u{k}" if k else "u" for k in range(len(stems))]


def _without_zeros(law: Law) -> Sequence[sympy.Expr]:
    template = law.result and law.result.uncertainty and law.result.uncertainty.template
    if not template:
        return law.equations
    pairs = zip(template.names, template.values.tolist(), strict=True)
    values = {sympy.Symbol(n): sympy.S(0 if _ZERO.fullmatch(n) else v) for n, v in pairs}
    return [equation.xreplace(values) for equation in template.equations]


def _identical(law: Law) -> str:
    ring, stems = law.structure == "ring", _stems([[*map(law.symbol, p)] for p in law.parts])
    indices = {0: "i", 1: "i+1", len(law.parts) - 1: "i−1"} if ring else {0: "i", 1: "j"}
    shown, unseen = {}, set()
    for k, part in enumerate(law.parts):
        for (name, stem), end in product(zip(part, stems, strict=True), ("", "_dot")):
            if k in indices:
                shown[sympy.Symbol(name + end)] = sympy.Symbol(f"{stem}{INDEX}{indices[k]}{end}")
            else:
                unseen.add(sympy.Symbol(name + end))
    others = [x for x, short in shown.items() if f"{INDEX}j" in short.name]
    lines, many = [], len(law.parts) > 2
    for x, rate in zip(law.rates, _without_zeros(law), strict=True):
        if x not in shown or not shown[x].name.endswith((f"{INDEX}i", f"{INDEX}i_dot")):
            continue
        terms = {t: v for t, v in terms_of(rate).items() if t.free_symbols.isdisjoint(unseen)}
        felt = {t.xreplace(shown): v for t, v in terms.items() if many and t.has(*others)}
        own = {t.xreplace(shown): v for t, v in terms.items() if t.xreplace(shown) not in felt}
        if rate != sympy.Symbol(f"{x}_dot"):
            plus = math('<mo class="sign">+</mo>') * bool(own and felt)
            left = name_mathml(shown[x].name, 1)
            lines.append(_line(left, law.written(own), plus + _summed(law, felt)))
    note = f"The same for each of the {len(law.parts)} parts <i>i</i>."
    note += " The first part follows the last." if ring else " <i>j</i> is the other." * (not many)
    if any(map(_ZERO.fullmatch, law.constants)):
        note += " Each column is measured from its own zero, which is listed below."
    return "".join(lines) + _note(note)


def _mechanical(law: Law) -> str:
    if law.lagrangian is None:
        return ""
    dotted = {v: sympy.Symbol(f"{law.symbol(x)}_dot") for x, v in law.velocities.items()}
    terms = terms_of(law.lagrangian.xreplace(dotted))
    kinetic_first = sorted(terms.items(), key=lambda pair: not pair[0].has(*dotted.values()))
    lines = [_line("<mi>L</mi>", law.written(dict(kinetic_first)))]
    forces = law.result.forces if law.result else []
    for x, force in zip(law.velocities, forces, strict=False):
        left = f"<msub><mi>Q</mi><mrow>{name_mathml(law.symbol(x))}</mrow></msub>"
        lines += [_line(left, law.written(terms_of(force.xreplace(dotted))))] * (force != 0)
    note = "The motion follows from the Lagrangian <i>L</i> by the Euler-Lagrange equations."
    return "".join(lines) + _note(
        note + " <i>Q</i> is a force from friction or an input." * bool(forces)
    )


_WRITERS = {
    "central": _central,
    "bodies": _bodies,
    "identical": _identical,
    "ring": _identical,
    "mechanical": _mechanical,
}
