"""The best subsets of each size and kind among thousands of columns, by beam search."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Array, nonzero_scale

_COLLINEAR = 1e-11  # inner products lose half of the digits
_ALIKE = 0.9  # a cosine: columns further apart are no neighbours on one curve
_WIDTHS = (14, 24, 10)  # subsets kept with no, one and two named terms; the first is a degree
_PATIENCE = 2  # sizes without a gain before stopping, since some terms pay only in pairs
_FAMILIAR = 24  # subsets: all those of up to five terms
_PENALTY_FACTOR = (
    3.0  # penalties count this much more in the beam, so that it keeps the simple ones
)


@dataclass(frozen=True)
class Entry:
    columns: tuple[int, ...]
    rss: float


@dataclass(frozen=True)
class Offer:
    """`groups` has each column's group. A group's columns, which lie side by side, are one term at
    different inner constants: a subset takes at most one. The rest has an entry for each group.

    A kind is a degree, or −1 for a named term. Subsets of `familiar` groups stay in the beam
    however badly they fit, so that any part of a known law can be replaced by one new term.
    `signs` is 1 for each column whose coefficient must be positive, and else 0.
    """

    groups: Array
    penalties: Array
    kinds: Array
    familiar: Array
    signs: Array


def beam_search(columns: Array, target: Array, offer: Offer, depth: int, rows: int) -> list[Entry]:
    """Subsets with a low rows · log(rss) + penalty."""
    unit = columns / nonzero_scale(np.linalg.norm(columns, axis=0))
    groups, penalties, kinds, count = offer.groups, offer.penalties, offer.kinds, unit.shape[1]
    starts = np.flatnonzero(np.diff(groups, prepend=-1))
    stops = np.append(starts[1:], count)
    total = max(float(target @ target), 1e-300)
    chosen: list[tuple[int, ...]] = [()]
    basis = np.empty((1, 0, count))
    pulls, rests, rss = (target @ unit)[None], (unit**2).sum(axis=0)[None], np.array([total])
    overlaps = (unit[:, 1:] * unit[:, :-1]).sum(axis=0)[None]
    adjacent = (np.diff(groups) == 0) & (overlaps[0] > _ALIKE)
    found, lowest, stale = [Entry((), total)], np.inf, 0
    for _ in range(depth):
        usable = (rests > _COLLINEAR) & (pulls * offer.signs >= 0)
        gains = np.where(usable, pulls**2 / np.maximum(rests, _COLLINEAR), -np.inf)
        hopes = _between_starts(gains, pulls, rests, overlaps, adjacent)
        left = np.maximum(rss[:, None] - np.maximum.reduceat(hopes, starts, axis=1), 1e-12 * total)
        members = groups[np.array(chosen, dtype=int).reshape(len(chosen), -1)]
        np.put_along_axis(left, members, np.inf, axis=1)
        paid = penalties[members].sum(axis=1)[:, None] + penalties
        named = (kinds[members] < 0).sum(axis=1)[:, None] + (kinds < 0)
        degree = np.maximum(kinds[members].max(axis=1, initial=1)[:, None], kinds)
        classes = np.where(named > 0, -named, np.minimum(degree, 3))
        fit = rows * np.log(left)
        scores = np.where(named < len(_WIDTHS), fit + _PENALTY_FACTOR * paid, np.inf)
        familiar = offer.familiar[members].all(axis=1)[:, None] & offer.familiar
        if members.shape[1] == 0:
            familiar |= stops - starts == 1  # so that all pairs without inner constants are tried
        picks = _best_of_each_class(scores, np.where(familiar, 0, classes), members)
        if not picks:
            break
        parents = np.array([parent for parent, _ in picks])
        added = np.array([starts[g] + gains[p, starts[g] : stops[g]].argmax() for p, g in picks])
        size = np.sqrt(rests[parents, added])
        shared = np.einsum("bk,bkn->bn", basis[parents, :, added], basis[parents])
        distinct, back = np.unique(added, return_inverse=True)
        row = ((unit[:, distinct].T @ unit)[back] - shared) / size[:, None]
        pulls = pulls[parents] - row * (pulls[parents, added] / size)[:, None]
        rests, overlaps = rests[parents] - row**2, overlaps[parents] - row[:, 1:] * row[:, :-1]
        basis = np.concatenate([basis[parents], row[:, None]], axis=1)
        rss = rss[parents] - gains[parents, added]
        chosen = [(*chosen[p], int(column)) for p, column in zip(parents, added, strict=True)]
        found += map(Entry, chosen, left[parents, groups[added]].tolist())
        best = float((fit + paid)[parents, groups[added]].min())
        stale, lowest = (stale + 1) * (best >= lowest), min(best, lowest)
        if stale == _PATIENCE:
            break
    return found


def _between_starts(
    gains: Array, pulls: Array, rests: Array, overlaps: Array, adjacent: Array
) -> Array:
    """The gains, if an inner constant may lie between two starts. A mix of their columns, both
    with the same sign, is then nearly the column at that value."""
    (p, q), (r, s) = ((each[:, :-1], each[:, 1:]) for each in (pulls, rests))
    first, second, volume = p * s - q * overlaps, q * r - p * overlaps, r * s - overlaps**2
    usable = adjacent & (first * second > 0) & (volume > _COLLINEAR)
    mixed = np.divide(p * first + q * second, volume, out=np.full(p.shape, -np.inf), where=usable)
    return np.maximum(gains, np.pad(mixed, ((0, 0), (0, 1)), constant_values=-np.inf))


def _best_of_each_class(scores: Array, classes: Array, members: Array) -> list[tuple[int, int]]:
    """(subset, group to add) for the best distinct subsets."""
    picks: dict[frozenset[int], tuple[int, int]] = {}
    lists = members.tolist()
    for kind in (1, 2, 3, -1, -2, 0):
        width = _WIDTHS[max(-kind, 0)] if kind else _FAMILIAR * (1 + 3 * (not lists[0]))
        places = np.flatnonzero((classes == kind) & np.isfinite(scores))
        if len(places) > 3 * width:
            places = places[np.argpartition(scores.flat[places], 3 * width)[: 3 * width]]
        limit = len(picks) + width
        for place in places[np.argsort(scores.flat[places], kind="stable")].tolist():
            parent, group = divmod(place, scores.shape[1])
            if len(picks) < limit:
                picks.setdefault(frozenset([*lists[parent], group]), (parent, group))
    return list(picks.values())
