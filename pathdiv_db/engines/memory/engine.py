"""The engine that opens cost sessions on a `MemoryGraph`."""

from functools import partial

from pathdiv_db.engines.costs import CostSession
from pathdiv_db.engines.memory.graph import MemoryGraph
from pathdiv_db.engines.memory.session import MemorySession
from pathdiv_db.engines.pgrouting import PgRoutingEngine, PgRoutingSession
from pathdiv_db.errors import PathdivError
from pathdiv_db.trips.trip import Trip


class NeedsDatabaseError(PathdivError):
    """A strategy asked for something that only pgRouting does, and there is no database."""


class MemoryEngine:
    """Searches a graph in memory. It keeps nothing from one session to the next.

    Parameters
    ----------
    graph
        The network.
    prune
        If false, every search runs from the start alone, unguided and link by link.
    fallback
        The engine that answers `CostSession.k_shortest_paths`.
    """

    name = "memory"

    def __init__(
        self, graph: MemoryGraph, *, prune: bool = True, fallback: PgRoutingEngine | None = None
    ) -> None:
        self.graph = graph
        self.prune = prune
        self._fallback = fallback

    def open(self, trip: Trip, seed: int) -> CostSession:
        """Start from the trip's original costs. Raises `NoRouteError` if it cannot be made."""
        open_fallback = partial(self._open_fallback, trip, seed)
        return MemorySession(self.graph, trip, seed, prune=self.prune, open_fallback=open_fallback)

    def _open_fallback(self, trip: Trip, seed: int) -> PgRoutingSession:
        if self._fallback is None:
            raise NeedsDatabaseError(
                "The k shortest paths come from pgRouting, and this process has no database.",
                "Run this strategy where there is a connection.",
            )
        return self._fallback.open(trip, seed)
