"""The cheapest route of many pairs at once. This is the one step in which the engines differ."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from pathdiv_db.analysis.balance.graph import Graph
from pathdiv_db.analysis.balance.shortcuts import Shortcuts
from pathdiv_db.db.arrays import Floats, Ints
from pathdiv_db.db.ragged import Ragged


class Batch(Protocol):
    """Shortest paths in one graph."""

    def __call__(self, graph: Graph, costs: Floats, pairs: Ints) -> Ragged:
        """The arcs of each pair's path, or none if it has no path. The pairs are ascending."""


class Search:
    """Finds legal routes as lists of link positions.

    The pairs are distinct, and in order of origin and then destination.
    """

    def __init__(
        self, graph: Graph, link: Ints, links: int, batch: Batch, check: Callable[[], None]
    ) -> None:
        self._shortcuts = Shortcuts(graph, link, links, check)
        self._batch = batch

    def __call__(self, costs: Floats, pairs: Ints) -> Ragged:
        """The cheapest route of each of these pairs; an empty list if there is none."""
        if not costs.all():
            # A loop that costs nothing could otherwise become part of a route.
            paid = costs[costs > 0]
            costs = np.where(costs > 0, costs, 1e-11 * np.median(paid) if len(paid) else 1.0)
        arc_costs = self._shortcuts.price(costs)
        if not len(arc_costs):
            return Ragged(np.empty(0, np.int64), np.zeros(len(pairs), np.int64))
        return self._shortcuts.expand(self._batch(self._shortcuts.graph, arc_costs, pairs))
