"""The routes in play, and the trips on each."""

from dataclasses import dataclass

import numpy as np

from pathdiv_db.db.arrays import Floats, Ints
from pathdiv_db.db.ragged import Ragged


@dataclass(frozen=True)
class Routes:
    """Route i is list i of ``links``. The routes are in order of pair."""

    pair: Ints
    links: Ragged
    trips: Floats

    def take(self, routes: Ints) -> "Routes":
        """The routes at these positions."""
        return Routes(self.pair[routes], self.links.take(routes), self.trips[routes])

    def extended(self, pair: Ints, links: Ragged) -> "Routes":
        """With more routes, which carry no trips yet."""
        routes = Routes(
            np.concatenate([self.pair, pair]),
            Ragged.joined([self.links, links]),
            np.concatenate([self.trips, np.zeros(len(pair))]),
        )
        return routes.take(np.argsort(routes.pair, kind="stable"))

    def flow(self, links: int) -> Floats:
        """The trips on each link."""
        trips = np.repeat(self.trips, self.links.sizes)
        return np.bincount(self.links.items, trips, links).astype(np.float64)

    def least(self, values: Floats) -> Floats:
        """For each pair that has routes, the least of their values."""
        return np.minimum.reduceat(values, np.flatnonzero(np.diff(self.pair, prepend=-1)))
