"""New terms from old, by mutating and crossing their trees."""

import math
import random
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial, reduce
from typing import Any

import numpy as np
from deap import gp

from engine.methods.genetic import algebra
from engine.methods.genetic.algebra import ONE, Formula, Sum, Term
from engine.methods.genetic.objective import Objective
from engine.methods.genetic.trees import Variation

MAX_TERM_SIZE = 26  # room for a ratio of two short sums; larger terms fit noise
_SEEDED_MONOMIALS = 10  # of each degree: most of those in two or three variables, every time
# Mutate, cross, add a factor, wrap in a function. Only the first and last often make a new form.
_VARIATION_ODDS = (4, 1, 2, 4)
_BINARY = {"+": algebra.add, "-": algebra.subtract, "*": algebra.multiply, "/": algebra.divide}
_ACTIONS: dict[str, Callable[..., Formula]] = {
    **_BINARY,
    **{name: partial(algebra.apply, name) for name in algebra.FUNCTIONS},
}
_NODES = {name: gp.Primitive(name, [object] * (1 + (name in _BINARY)), object) for name in _ACTIONS}
_FRESH_CONSTANT = gp.Terminal(None, False, object)


class Breeder:
    def __init__(self, objective: Objective, operators: Sequence[str], source: random.Random):
        self._objective = objective
        self._random = source
        self._allowed = {"+" if name == "-" else name for name in operators}
        self._wrappers = [name for name in operators if name in algebra.FUNCTIONS or name == "/"]
        self.variables = [algebra.variable(k) for k in range(objective.misfit.points.shape[1])]
        terminals = [_leaf({term: 1.0}) for term in self.variables]
        terminals += [_FRESH_CONSTANT] * (1 + len(self.variables) // 3)
        self._vary = Variation([_NODES[name] for name in operators], terminals, source)
        self._mutations = [self._vary.regrow, self._vary.insert, self._vary.shrink]
        if _BINARY.keys() & set(operators):  # or it finds nothing to put in place of a product
            self._mutations.append(self._vary.swap)
        self._magnitude = lru_cache(maxsize=2000)(self._root_mean_square)

    def offspring(self, parents: Sequence[Term]) -> list[Term]:
        """The terms of one child. It has none if it is undefined or too large."""
        first, second = self._random.choice(parents), self._random.choice(parents)
        vary = self._random.choices(
            (self._mutated, self._crossed, self._extended, self._wrapped), _VARIATION_ODDS
        )[0]
        try:
            terms = [
                self._rescaled(term) if self._random.random() < 0.25 else term
                for term in vary(first, second)
                if algebra.size(term) <= MAX_TERM_SIZE
            ]
        except ArithmeticError:
            return []
        return [term for term in terms if algebra.operators_in(term) <= self._allowed]

    def seed_terms(self) -> list[Term]:
        """Random monomials of degree 2 and 3, and functions of one variable, such as exp(x).

        These join every generation's pool without having evolved. The paper's GP has no such help.
        """
        degrees = (2, 3) if "*" in self._allowed else ()
        formulas = [
            reduce(algebra.multiply, ({v: 1.0} for v in self._random.choices(self.variables, k=k)))
            for k in degrees * _SEEDED_MONOMIALS
        ]
        formulas += [
            algebra.apply(name, {self._random.choice(self.variables): 1.0})
            for name in self._wrappers * 2
            if name != "/"
        ]
        return [term for formula in formulas for term in formula]

    def _mutated(self, term: Term, _: Term) -> Formula:
        tree = gp.PrimitiveTree(_term_nodes(term))
        self._random.choice(self._mutations)(tree)
        return self._formula(iter(tree))

    def _crossed(self, first: Term, second: Term) -> Formula:
        trees = [gp.PrimitiveTree(_term_nodes(term)) for term in (first, second)]
        self._vary.cross(*trees)
        return self._formula(iter(trees[0])) | self._formula(iter(trees[1]))

    def _extended(self, term: Term, _: Term) -> Formula:
        """A factor more or fewer, or a part of the denominator as a factor."""
        parts = [inner for kind, argument, _ in term if kind == "sum" for inner, _ in argument]
        if any(parts) and self._random.random() < 0.5:
            part = {self._random.choice(list(filter(None, parts))): 1.0}
            return algebra.multiply({term: 1.0}, part) | algebra.divide({term: 1.0}, part)
        if len(term) > 1 and self._random.random() < 0.4:
            place = self._random.randrange(len(term))
            return {term[:place] + term[place + 1 :]: 1.0}
        action = algebra.multiply if self._random.random() < 0.8 else algebra.divide
        return action({term: 1.0}, {self._random.choice(self.variables): 1.0})

    def _wrapped(self, first: Term, second: Term) -> Formula:
        """A term times a function of a short sum, or over one: too far for single mutations."""
        if not self._wrappers:
            return {}
        wrapper = self._random.choice(self._wrappers)
        inner = {self._simple(second) or self._random.choice(self.variables): 1.0}
        if self._random.random() < (0.9 if wrapper == "/" else 0.3):
            other = ONE if self._random.random() < 0.65 else self._simple(first)
            inner = algebra.add(inner, {other: self._random.choice((1.0, 1.0, -1.0))})
        one = algebra.constant(1.0)
        factor = algebra.divide(one, inner) if wrapper == "/" else algebra.apply(wrapper, inner)
        if wrapper == "exp" and self._random.random() < 0.5:
            factor = algebra.divide(one, factor)
        if self._random.random() < 0.6:
            factor = {self._rescaled(term): 1.0 for term in factor}
        outer = self._random.choice((first, self._simple(first)))
        return algebra.multiply(dict.fromkeys((ONE, outer, next(iter(inner), ONE)), 1.0), factor)

    def _simple(self, term: Term) -> Term:
        chance = self._random.random()
        if chance < 0.25:
            return term
        chosen = {self._random.choice(self.variables): 1.0}
        if chance < 0.45:
            chosen = algebra.multiply(
                chosen, {self._random.choice([*chosen, *self.variables]): 1.0}
            )
        return next(iter(chosen))

    def _formula(self, nodes: Iterator[Any]) -> Formula:
        """Work a tree out node by node. DEAP's own `compile` would pass it to `eval`."""
        node = next(nodes)
        if node is _FRESH_CONSTANT:
            return algebra.constant(self._random.choice((1, -1)) * self._near_one())
        if not node.arity:
            return node.value
        return _ACTIONS[node.name](*[self._formula(nodes) for _ in range(node.arity)])

    def _near_one(self) -> float:
        return math.exp(self._random.gauss(0, 1))

    def _rescaled(self, term: Term) -> Term:
        """The term with fresh constants that suit the data's units."""
        factors = []
        for kind, argument, power in term:
            if kind != "x":
                scale_free = kind in algebra.SCALE_FREE
                unit = self._magnitude(argument[0][0]) if scale_free else 1.0
                argument = argument[:scale_free] + tuple(
                    (inner, math.copysign(self._near_one() * unit / self._magnitude(inner), value))
                    for inner, value in argument[scale_free:]
                )
            factors.append((kind, argument, power))
        return tuple(factors)

    def _root_mean_square(self, term: Term) -> float:
        with np.errstate(all="ignore"):
            values = self._objective.evaluate(term)
            magnitude = math.sqrt(values @ values / len(values))
        if not 0 < magnitude < math.inf:
            raise OverflowError("the term is undefined on the data")
        return magnitude


def _leaf(formula: Formula) -> Any:
    return gp.Terminal(formula, False, object)


def _joined(operator: str, parts: list[list[Any]]) -> list[Any]:
    return [_NODES[operator]] * (len(parts) - 1) + [node for part in parts for node in part]


def _term_nodes(term: Term) -> list[Any]:
    """The term as a tree in DEAP's prefix order."""
    above, below = [], []
    for kind, argument, power in term:
        nodes = [_leaf({algebra.variable(argument): 1.0})] if kind == "x" else _sum_nodes(argument)
        if kind in algebra.FUNCTIONS:
            nodes = [_NODES[kind], *nodes]
        above += [nodes] * power
        below += [nodes] * -power
    return _joined("/", [_joined("*", above or [[_leaf({ONE: 1.0})]]), *below])


def _sum_nodes(terms: Sum) -> list[Any]:
    parts = []
    for term, value in terms:
        factors = [[_leaf({ONE: value})]] if value != 1 or not term else []
        parts.append(_joined("*", factors + ([_term_nodes(term)] if term else [])))
    return _joined("+", parts)
