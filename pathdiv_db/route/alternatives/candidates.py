"""The routes to choose from: the cheapest through each arc, and those that penalization finds."""

import numpy as np

from pathdiv_db.db.arrays import Floats, Ints
from pathdiv_db.route.alternatives.corridor import Corridor
from pathdiv_db.route.path import Path


class Candidates:
    """Routes by number. There are thousands, so each is spelled out only when it is asked for.

    Attributes
    ----------
    cost
        The cost of each.
    plateau
        The cost of the part of each that lies on both shortest-path trees. A long plateau means a
        route in its own right, and a short one a detour from another.
    """

    def __init__(self, corridor: Corridor, penalized: list[Path]) -> None:
        self._corridor = corridor
        self._penalized = penalized
        arcs = np.arange(len(corridor.link))
        from_start = corridor.forward.arc[corridor.head] == arcs
        to_goal = corridor.backward.arc[corridor.tail] == arcs
        # Each via route leaves the tree from the start at exactly one first arc.
        self._arcs = np.flatnonzero(~from_start)

        plateau_start = np.arange(len(corridor.forward.arc))
        plateau_start[corridor.head[from_start & to_goal]] = corridor.tail[from_start & to_goal]
        while not np.array_equal(plateau_start, plateau_start[plateau_start]):
            plateau_start = plateau_start[plateau_start]
        distance, end = corridor.forward.distance, corridor.tail[self._arcs]
        plateau = (distance[end] - distance[plateau_start[end]]) * to_goal[self._arcs]

        self.cost = np.append(corridor.via_cost[self._arcs], [path.cost for path in penalized])
        self.plateau = np.append(plateau, np.zeros(len(penalized)))

    def route(self, number: int) -> Ints:
        """The arcs of one candidate."""
        if number < len(self._arcs):
            return self._corridor.via(self._arcs[number])
        return self._corridor.route(self._penalized[number - len(self._arcs)])

    def overlap(self, other: Path) -> Floats:
        """The cost that each shares with another path, over the cost of the cheaper of the two."""
        corridor, arcs = self._corridor, self._arcs
        weight = corridor.cost * np.isin(corridor.link, other.edges)
        shared = np.append(
            corridor.forward.totals(weight)[corridor.tail[arcs]]
            + weight[arcs]
            + corridor.backward.totals(weight)[corridor.head[arcs]],
            [path.costs[np.isin(path.edges, other.edges)].sum() for path in self._penalized],
        )
        cheaper = np.minimum(self.cost, other.cost)
        return np.divide(shared, cheaper, out=np.zeros_like(shared), where=cheaper > 0)

    def is_penalized(self, number: int) -> bool:
        """Whether penalization found this candidate."""
        return number >= len(self._arcs)
