"""The engine that opens cost sessions on a `MemoryGraph`."""

from pathdiv_db.engines.costs import CostSession
from pathdiv_db.engines.memory.graph import MemoryGraph
from pathdiv_db.engines.memory.session import MemorySession
from pathdiv_db.trips.trip import Trip


class MemoryEngine:
    """Searches a graph in memory, with no need for the database. Threads may share it.

    Parameters
    ----------
    graph
        The network.
    prune
        If false, every search weighs afresh all that it looks at, and relies on no earlier one.
    """

    name = "memory"

    def __init__(self, graph: MemoryGraph, *, prune: bool = True) -> None:
        self.graph = graph
        self.prune = prune

    def open(self, trip: Trip, seed: int) -> CostSession:
        """Start from the trip's original costs. Raises `NoRouteError` if it cannot be made."""
        return MemorySession(self.graph, trip, seed, prune=self.prune)
