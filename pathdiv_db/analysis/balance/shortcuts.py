"""Shrink the graph once, in a way that holds for the costs of every round.

A node is taken out by joining each arc into it with each arc out of it. Arcs that come to share
both ends are merged, and which of them is cheapest is settled anew for each set of costs. That
keeps every shortest path, and leaves a small fraction of the nodes to search.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pathdiv_db.analysis.balance.graph import Graph
from pathdiv_db.db.arrays import Bools, Floats, Ints
from pathdiv_db.db.ragged import Ragged, ranges

_NODE_WEIGHT = 12
"""A search spends about as long on one node as on this many arcs."""
_MOST_JOINS = 600
"""For one node. It bounds the memory that a level takes."""
_LEAST_SHARE = 0.01
"""Shrinking ends when fewer of the remaining nodes can be tried."""


@dataclass(frozen=True)
class _Level:
    """New pieces. Each is the cheapest of its options, and an option is two earlier pieces."""

    first: Ints
    second: Ints
    starts: Ints


class Shortcuts:
    """A small graph whose arcs stand for pieces of road.

    Pieces are numbered: first the links, then the empty piece, then each level's.
    """

    def __init__(self, graph: Graph, link: Ints, links: int, check: Callable[[], None]) -> None:
        self._empty = links
        self._pieces = links + 1
        self._levels: list[_Level] = []
        self._full = graph
        self._pairs = np.unique(graph.source * graph.size + graph.sink)
        self._key = self._piece = np.empty(0, np.int64)
        self._add(graph.tail * graph.size + graph.head, link, np.full(len(link), self._empty))
        self._settled = np.arange(graph.size) >= graph.first_source
        while self._remove_nodes():
            check()
        self.graph = self._renumbered()

    def price(self, link_costs: Floats) -> Floats:
        """The cost of each arc of the small graph. `expand` refers to the latest call."""
        cost = np.zeros(self._pieces)
        cost[: self._empty] = link_costs
        self._first = np.arange(self._pieces)
        self._second = np.full(self._pieces, self._empty)
        start = self._empty + 1
        for level in self._levels:
            options = cost[level.first] + cost[level.second]
            least = np.minimum.reduceat(options, level.starts)
            sizes = np.diff(level.starts, append=len(options))
            cheapest = np.flatnonzero(options == np.repeat(least, sizes))
            chosen = cheapest[np.searchsorted(cheapest, level.starts)]
            new = slice(start, start + len(least))
            cost[new] = least
            self._first[new], self._second[new] = level.first[chosen], level.second[chosen]
            start = new.stop
        return cost[self._piece]

    def expand(self, paths: Ragged) -> Ragged:
        """Turn lists of arcs of the small graph into lists of links."""
        arcs, which = np.unique(paths.items, return_inverse=True)
        piece, owner = self._piece[arcs], np.arange(len(arcs))
        while (piece >= self._empty).any():
            halves = np.column_stack([self._first[piece], self._second[piece]]).ravel()
            kept = halves != self._empty
            piece, owner = halves[kept], np.repeat(owner, 2)[kept]
        steps = Ragged(piece, np.bincount(owner, minlength=len(arcs))).take(which)
        sizes = np.bincount(paths.owners, steps.sizes, len(paths.sizes))
        return Ragged(steps.items, sizes.astype(np.int64))

    def _remove_nodes(self) -> bool:
        """Try nodes of which no two are neighbours. Says whether to go on."""
        graph = self._full
        tail, head = np.divmod(self._key, graph.size)
        ins, outs = (np.bincount(ends, minlength=graph.size) for ends in (head, tail))
        present = (ins + outs > 0)[: graph.first_source]
        tried = _independent(
            ~self._settled & (ins + outs > 0) & (ins * outs <= _MOST_JOINS), ins * outs, tail, head
        )
        if tried.sum() <= _LEAST_SHARE * present.sum():
            return False

        entering = np.flatnonzero(tried[head])
        onward = outs[head[entering]]
        second = ranges((outs.cumsum() - outs)[head[entering]], onward)
        first = np.repeat(entering, onward)
        start, end = tail[first], head[second]
        key = start * graph.size + end
        whole_trip = (start >= graph.first_source) & (end >= graph.first_sink)
        useful = start != end
        useful[whole_trip] = _among(key[whole_trip], self._pairs)

        # An arc out of a source costs next to nothing, because only one search looks at it.
        searched = tail < graph.first_source
        added = useful & searched[first] & ~_among(key, self._key)
        growth = np.bincount(head[first[added]], minlength=graph.size)
        growth -= outs + np.bincount(head[searched], minlength=graph.size)
        removed = tried & (growth <= _NODE_WEIGHT)
        self._settled |= tried
        useful &= removed[head[first]]
        gone = removed[tail] | removed[head]
        neighbours = np.concatenate([tail[gone], head[gone]])
        self._settled[neighbours[neighbours < graph.first_source]] = False

        first, second = self._piece[first[useful]], self._piece[second[useful]]
        self._key, self._piece = self._key[~gone], self._piece[~gone]
        self._add(key[useful], first, second)
        return True

    def _add(self, key: Ints, first: Ints, second: Ints) -> None:
        """Add options as a level, merged with the arcs that have the same ends."""
        if not len(key):
            return
        rival = _among(self._key, np.sort(key))
        key = np.concatenate([self._key[rival], key])
        first = np.concatenate([self._piece[rival], first])
        second = np.concatenate([np.full(rival.sum(), self._empty), second])
        order = np.argsort(key, kind="stable")
        starts = np.flatnonzero(np.diff(key[order], prepend=-1))
        self._levels.append(_Level(first[order], second[order], starts))

        key = np.concatenate([self._key[~rival], key[order[starts]]])
        piece = np.concatenate([self._piece[~rival], self._pieces + np.arange(len(starts))])
        self._pieces += len(starts)
        order = np.argsort(key, kind="stable")
        self._key, self._piece = key[order], piece[order]

    def _renumbered(self) -> Graph:
        """What is left, with its arcs in order of tail and then head."""
        graph = self._full
        tail, head = np.divmod(self._key, graph.size)
        left = np.arange(graph.size) >= graph.first_source
        left[tail] = left[head] = True
        number = left.cumsum() - 1
        return replace(
            graph,
            tail=number[tail],
            head=number[head],
            first_source=int(number[graph.first_source]),
            first_sink=int(number[graph.first_sink]),
            size=int(left.sum()),
            source=number[graph.source],
            sink=number[graph.sink],
        )


def _independent(allowed: Bools, joins: Ints, tail: Ints, head: Ints) -> Bools:
    """The allowed nodes that need fewer joins than each allowed neighbour."""
    # Ties go by a scrambled number, or only one node of a long chain could be picked at a time.
    rank = joins << 32 | np.arange(len(joins)) * 2654435761 & 0xFFFFFFFF
    rivals = allowed[tail] & allowed[head]
    tail, head = tail[rivals], head[rivals]
    picked = allowed.copy()
    picked[np.where(rank[tail] > rank[head], tail, head)] = False
    return picked


def _among(values: Ints, ordered: Ints) -> Bools:
    """Whether each value occurs in a sorted array."""
    return np.asarray(np.append(ordered, -1)[np.searchsorted(ordered, values)] == values)
