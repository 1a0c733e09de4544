"""Koza's mutations and crossover on DEAP's trees.

DEAP's own draw from the generator of the whole process, which other threads share, so a seed would
not repeat. These draw from the one that they are given.
"""

import random
from dataclasses import dataclass
from typing import Any

from deap.gp import PrimitiveTree


@dataclass(frozen=True)
class Variation:
    """Each operation changes its trees in place. All nodes are of one type."""

    primitives: list[Any]
    terminals: list[Any]
    source: random.Random

    def cross(self, first: PrimitiveTree, second: PrimitiveTree) -> None:
        if len(first) > 1 and len(second) > 1:
            self.source.randrange(1)  # DEAP draws a type here; so a seed gives what it does there
            one, other = (
                t.searchSubtree(self.source.randrange(1, len(t))) for t in (first, second)
            )
            first[one], second[other] = second[other], first[one]

    def regrow(self, tree: PrimitiveTree) -> None:
        branch = tree.searchSubtree(self.source.randrange(len(tree)))
        tree[branch] = self._grown(self.source.randint(0, 2), 0)

    def insert(self, tree: PrimitiveTree) -> None:
        branch = tree.searchSubtree(self.source.randrange(len(tree)))
        parent = self.source.choice(self.primitives)
        place = self.source.randrange(parent.arity)
        others = [self.source.choice(self.terminals) for _ in range(parent.arity - 1)]
        tree[branch] = [parent, *others[:place], *tree[branch], *others[place:]]

    def shrink(self, tree: PrimitiveTree) -> None:
        if inner := [index for index in range(1, len(tree)) if tree[index].arity]:
            index = self.source.choice(inner)
            kept = tree.searchSubtree(index + 1)
            for _ in range(self.source.randrange(tree[index].arity)):
                kept = tree.searchSubtree(kept.stop)
            tree[tree.searchSubtree(index)] = tree[kept]

    def swap(self, tree: PrimitiveTree) -> None:
        if len(tree) > 1:
            index = self.source.randrange(1, len(tree))
            nodes = self.primitives + self.terminals
            tree[index] = self.source.choice([n for n in nodes if n.arity == tree[index].arity])

    def _grown(self, height: int, depth: int) -> list[Any]:
        if depth == height or (depth > 0 and self.source.random() < 0.5):
            return [self.source.choice(self.terminals)]
        nodes = [parent := self.source.choice(self.primitives)]
        for _ in range(parent.arity):
            nodes += self._grown(height, depth + 1)
        return nodes
