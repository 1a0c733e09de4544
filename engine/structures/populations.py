"""Populations: each rate is the population itself, times a linear or saturating function."""

from collections.abc import Iterator

import sympy

from engine.inference.families import A, X, shape_of
from engine.inference.model import blank_model
from engine.inference.spaces import MAX_NAMED_GROUPS, Space
from engine.inference.terms import Site, Term
from engine.structures.structure import Structure, Subject, space_of

_SHAPES = [shape_of(f) for f in (1 / (A + X), X / (A + X), X**2 / (A + X**2), sympy.log(X))]


def _applies(subject: Subject) -> bool:
    return subject.are_amounts and len(subject.names) >= 2 - subject.stated


def _spaces(subject: Subject) -> Iterator[Space]:
    variables = [*subject.columns, *subject.inputs]
    sites = [Site(k, x * y) for k, x in enumerate(subject.columns) for y in (1, *variables)]
    yield space_of(
        "populations",
        blank_model(subject.names, 1),
        [Term((site,)) for site in sites],
        steps=1,
        families=subject.families if len(subject.names) <= MAX_NAMED_GROUPS else (),
        fields=[
            Term((site,), 1 if site.factor.is_Symbol else 2)
            for site in sites
            if not site.factor.is_Pow
        ],
        menus=[(_SHAPES, variables)],
    )


STRUCTURE = Structure(
    "populations",
    "Populations",
    "Each grows or shrinks in proportion to itself, so one that is zero stays zero.",
    "amounts that are never negative",
    _applies,
    _spaces,
)
