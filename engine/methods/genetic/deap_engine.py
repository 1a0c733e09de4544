"""The built-in engine. An individual is a whole vector field: a set of term trees for each state.

Each generation breeds a pool of new terms from those of the fittest, and seeds it with monomials
and functions of one variable. A child starts as a damaged or recombined parent, repairs itself from
the pool, and has its inner constants tuned.
"""

import random
from collections.abc import Generator, Sequence

import numpy as np

from engine.methods.genetic.algebra import ONE, Term, constants, size
from engine.methods.genetic.breeding import Breeder
from engine.methods.genetic.choice import fittest, parsimony_for
from engine.methods.genetic.objective import Equation, Field, Model, Objective, replaced
from engine.methods.genetic.population import Population
from engine.methods.genetic.stepwise import Pool, Quadratic, pruned
from engine.methods.genetic.tuning import rounded, tune

# Effort. Together these keep a default search to about ten seconds on one core.
_BIRTHS = 100  # terms bred for an equation in a generation: cheap, as all children share them
_CHILDREN = 8  # each costs a stepwise search of the pool and a tuning
_EXPLORERS = 3  # further children that must take a new form, or tuned old ones would always win
_PARTNERS = 6  # terms of each kind offered to several equations at once; pruning is cubic in them
_EQUATIONS_AT_ONCE = 4  # so that a generation takes no longer with more states

# Diversity. Each child draws one value of each, so that no single choice has to suit the system.
_BARRED_SHARES = (0.0, 0.3, 0.6)  # of the pool, or greedy repair would remake the same child
_LOST_TERMS = (0, 1, 1, 2, 3)  # or all: mostly small steps, and now and then a restart
_EXPLORER_SIZES = (12, 15, 30)  # x/(0.3 + x) has size 11; large forms would crowd such ones out
_SMALL_SHARE, _SMALL_SIZES = 0.25, (6, 6, 10, 14)  # one large term can imitate several true ones
_MAX_PRESSURE = 10.0  # times the usual parsimony, so that the front's small end breeds too
_MEAN_RANK = 4.0  # of a parent: the leaders breed most, and none is shut out

_OVERSHOOT = 50  # times less parsimony, at which nearly any term that helps is taken
_WORTH_RETUNING = 1.5  # in log error: tuning can often win back this much of a dropped term


def search(
    objective: Objective, operators: Sequence[str], generations: int, seed: int
) -> Generator[tuple[int, list[Model]], None, None]:
    """The front after each generation."""
    evolution = _Evolution(objective, operators, seed)
    d = objective.dimension
    turns = min(max(d, 2), _EQUATIONS_AT_ONCE)
    if d > turns:
        # However short the search, every equation gets a turn.
        for state in range(d):
            evolution.evolve(state)
    for generation in range(generations):
        for turn in range(generation * turns, (generation + 1) * turns):
            evolution.evolve(turn % d)
        evolution.recombine()
        yield generation + 1, evolution.population.front()


class _Evolution:
    def __init__(self, objective: Objective, operators: Sequence[str], seed: int) -> None:
        self.objective = objective
        self.parsimony = parsimony_for(objective.misfit.independent_values)
        self.random = random.Random(seed)
        self.masks = np.random.default_rng(seed)
        self.breeder = Breeder(objective, operators, self.random)
        self.basics = [ONE, *self.breeder.variables]
        self.population = Population(objective)
        self.polished: set[tuple[int, Equation]] = set()
        # The data's own favourite terms, which a symmetry may only accept together.
        self.unpenalised: Field = ((),) * objective.dimension

    def champion(self) -> Model:
        return fittest(self.population.front(), self.parsimony)

    def select(self, state: int) -> tuple[Model, float]:
        """A parent by rank, under a pressure on size that varies so that small models breed too."""
        parsimony = self.parsimony * _MAX_PRESSURE ** self.random.uniform(-0.3, 1)
        ranked = self.population.ranked(state, parsimony)
        return ranked[min(int(self.random.expovariate(1 / _MEAN_RANK)), len(ranked) - 1)], parsimony

    def evolve(self, state: int) -> None:
        """Breed children that differ from the champion in one equation."""
        field = self.champion().field
        parents = [self.select(state) for _ in range(_CHILDREN)]
        genes = [term for parent, _ in parents for term in parent.field[state]]
        genes += [term for equation in (*field, self.unpenalised[state]) for term in equation]
        stock = genes + self.basics * max(1, len(genes) // (3 * len(self.basics)))
        bred = [term for _ in range(_BIRTHS) for term in self.breeder.offspring(stock)]
        pool = Pool(self.objective, [*self.basics, *genes, *self.breeder.seed_terms(), *bred])
        error = pool.among(field, state)
        children = [self.repaired(pool, error, m.field[state], cost) for m, cost in parents]
        tried = list(genes)
        for parent, _ in parents[:_EXPLORERS]:
            children.append(self.explore(pool, error, parent.field[state], tried))
            tried += children[-1]
        for terms in children:
            if child := self.population.offer(replaced(field, state, terms)):
                self.mature(child, state, 4)
        if self.objective.penalty:
            terms = self.repaired(pool, pool.alone(state), self.unpenalised[state], self.parsimony)
            self.unpenalised = replaced(self.unpenalised, state, terms)

    def repaired(
        self, pool: Pool, error: Quadratic, parent: Equation, parsimony: float
    ) -> list[Term]:
        """A damaged parent, mended from a random part of the pool."""
        terms, lost = self.damaged(parent)
        barred = self.masks.random(len(pool.terms)) < self.random.choice(_BARRED_SHARES)
        if small := self.random.random() < _SMALL_SHARE:
            limit = self.random.choice(_SMALL_SIZES)
            barred, terms = pool.sizes > limit, [term for term in terms if size(term) <= limit]
        else:
            barred |= pool.shaped_like(lost[:1])
        if self.random.random() < (0.7 if small else 0.1):
            # Some terms pay only in company, so take too many at first.
            terms = pool.improve(error, terms, parsimony / _OVERSHOOT, barred)
            parsimony = self.parsimony / 2
        return pool.improve(error, terms, parsimony, barred)

    def explore(
        self, pool: Pool, error: Quadratic, parent: Equation, tried: list[Term]
    ) -> list[Term]:
        """A parent with a new form, which seldom wins a place until its constants are tuned."""
        terms = self.damaged(parent)[0]
        if self.random.random() < 0.5:
            terms = [term for term in parent if term in self.basics]
        barred = pool.shaped_like(tried) | ~pool.tunable
        barred |= pool.sizes > self.random.choice(_EXPLORER_SIZES)
        return pool.improve(error, terms, self.parsimony / 4, barred, moves=1)

    def damaged(self, equation: Equation) -> tuple[list[Term], list[Term]]:
        """The terms that a child inherits, and those that it does not."""
        terms = self.random.sample(equation, len(equation))
        lost = self.random.choice((*_LOST_TERMS, len(terms)))
        return terms[lost:], terms[:lost]

    def mature(self, model: Model, state: int, steps: int, release: bool = False) -> None:
        """Tune an equation's constants, then try it without each constant near ±1 and each term."""
        equation = model.field[state]
        if not any(map(constants, equation)) or (
            not release and (state, equation) in self.polished
        ):
            return
        tuned = tune(self.objective, model, state, steps, release)
        self.polished.update([(state, equation), (state, tuned.field[state])])
        if tuned is model:
            return
        self.population.admit(tuned)
        for simpler in rounded(self.objective, tuned, state):
            self.population.admit(simpler)
        shorter = [
            self.objective.fit(replaced(tuned.field, state, set(tuned.field[state]) - {term}))
            for term in tuned.field[state]
        ]
        best = min(filter(None, shorter), key=lambda model: model.loss)
        self.population.admit(best)
        if best.loss < tuned.loss + _WORTH_RETUNING:
            self.mature(best, state, steps)

    def partners(self) -> Field:
        """The same few terms in several equations, where a symmetry may need them all at once."""
        favourites = [term for equation in self.unpenalised for term in equation]
        extra = self.random.choice((favourites, self.breeder.seed_terms(), []))
        shared: Equation = ()
        for terms in (self.basics, list(dict.fromkeys(extra))):
            shared += tuple(self.random.sample(terms, min(len(terms), _PARTNERS)))
        d = self.objective.dimension
        states = self.random.sample(range(d), min(d, 3))
        return tuple(shared if state in states else () for state in range(d))

    def recombine(self) -> None:
        """Cross whole fields: the best equations side by side, and two parents' terms together."""
        self.population.combine()
        champion, states = self.champion(), range(self.objective.dimension)
        mates = [tuple(self.select(state)[0].field[state] for state in states)]
        if self.objective.penalty:
            mates += [self.unpenalised, self.partners()]
        for mate in mates:
            field = champion.field if self.random.random() < 0.6 else ((),) * len(mate)
            for state in states:
                field = replaced(field, state, field[state] + mate[state])
            if union := self.population.offer(field):
                for model in pruned(self.objective, union):
                    self.population.admit(model)
        state = self.random.choice(states)
        self.mature(self.champion(), state, 8, release=self.random.random() < 0.5)
        self.mature(self.select(state)[0], state, 5, release=True)
