"""The survivors: for each equation the best few of every size, and the front of whole fields."""

from collections.abc import Iterable

from engine.methods.genetic.algebra import skeleton
from engine.methods.genetic.objective import Field, Model, Objective

_NICHE = 3  # forms kept of each size: a runner-up may win once it is tuned


def pareto_front(models: Iterable[Model]) -> list[Model]:
    """The models that beat every smaller one, smallest first."""
    front: list[Model] = []
    for model in sorted(models, key=lambda model: (model.size, model.loss)):
        if not front or model.loss < front[-1].loss - 1e-6:
            front.append(model)
    return front


class Population:
    def __init__(self, objective: Objective) -> None:
        self._objective = objective
        dimension = objective.dimension
        self._best: dict[int, Model] = {}
        self._niches: list[dict[int, dict[frozenset, Model]]] = [{} for _ in range(dimension)]
        self.offer(((),) * dimension)

    def offer(self, field: Field) -> Model | None:
        """Fit a field and admit it, unless it is undefined on the data."""
        if model := self._objective.fit(field):
            self.admit(model)
        return model

    def admit(self, model: Model) -> None:
        if model.size not in self._best or model.loss < self._best[model.size].loss:
            self._best[model.size] = model
        for state, niches in enumerate(self._niches):
            niche = niches.setdefault(model.sizes[state], {})
            # One place a form, so that copies with other constants cannot crowd out the rest.
            form = frozenset(map(skeleton, model.field[state]))
            if form not in niche or model.errors[state] < niche[form].errors[state]:
                niche[form] = model
            if len(niche) > _NICHE:
                del niche[max(niche, key=lambda form: niche[form].errors[state])]

    def front(self) -> list[Model]:
        return pareto_front(self._best.values())

    def ranked(self, state: int, parsimony: float) -> list[Model]:
        """The survivors for one equation, fittest first."""
        return sorted(
            (model for niche in self._niches[state].values() for model in niche.values()),
            key=lambda model: model.losses[state] + parsimony * model.sizes[state],
        )

    def combine(self) -> None:
        """Try the best equations of different models side by side, where that promises a gain."""
        best: dict[int, tuple[float, Field]] = {0: (0.0, ())}
        for state, niches in enumerate(self._niches):
            leaders = [
                min(niche.values(), key=lambda m: m.errors[state]) for niche in niches.values()
            ]
            joined = sorted(
                (size + model.sizes[state], loss + model.losses[state], size, place)
                for size, (loss, _) in best.items()
                for place, model in enumerate(leaders)
            )
            longer, lowest = {}, float("inf")
            for total, loss, size, place in joined:
                if loss < lowest:
                    longer[total], lowest = (
                        (loss, (*best[size][1], leaders[place].field[state])),
                        loss,
                    )
            best = longer
        for size, (loss, field) in best.items():
            if size not in self._best or loss < self._best[size].loss - 1e-6:
                self.offer(field)
