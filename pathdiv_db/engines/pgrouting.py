"""The default engine: each operation is one call of a function in ``sql/functions/3*.sql``."""

from typing import LiteralString

import numpy as np

from pathdiv_db.db.arrays import Floats, Ints, decode_array, fetch_arrays
from pathdiv_db.db.session import Session
from pathdiv_db.engines.costs import Arcs, CostSession
from pathdiv_db.engines.path import Path
from pathdiv_db.trips.trip import Trip

_OPEN = "SELECT * FROM pathdiv._open(%s, %s::bigint[], %s, %s, %s::bigint[], %s::float8[])"
_ARCS = """
    SELECT array_send(array_agg(link)), array_send(array_agg(tail)),
        array_send(array_agg(head)), array_send(array_agg(cost))
    FROM pathdiv._arcs_within(%(limit)s)
"""


class PgRoutingEngine:
    """Opens cost sessions in the server. A connection holds one at a time."""

    name = "pgrouting"

    def __init__(self, session: Session, *, prune: bool = True) -> None:
        self._session = session
        self.prune = prune

    def open(self, trip: Trip, seed: int) -> "PgRoutingSession":
        """Start from the trip's original costs."""
        changes = [list(trip.changed_links), list(trip.changed_costs)]
        [(shortest, total)] = self._session.execute(
            _OPEN, [trip.network_id, list(trip.stops), seed, self.prune, *changes]
        )
        return PgRoutingSession(self._session, seed=seed, shortest_cost=shortest, total_cost=total)


class PgRoutingSession(CostSession):
    """Searches with pgr_dijkstra and pgr_KSP, and changes costs with UPDATE."""

    def __init__(
        self, session: Session, *, seed: int, shortest_cost: float, total_cost: float
    ) -> None:
        super().__init__(seed=seed, shortest_cost=shortest_cost, total_cost=total_cost)
        self._session = session

    def _shortest_path(self) -> Path:
        return self._paths("pathdiv._next_path()")[0]

    def _k_shortest_paths(self, k: int) -> list[Path]:
        return self._paths("pathdiv._k_paths(%s)", k)

    def _arcs_within(self, limit: float) -> Arcs:
        link, tail, head, cost = fetch_arrays(self._session, _ARCS, {"limit": limit})
        [(numbers, restricted)] = self._session.execute(
            "SELECT numbers, restricted FROM pathdiv._current_session()"
        )
        return Arcs(link, tail, head, cost, [number << 16 for number in numbers], restricted)

    def _current(self, links: Ints) -> Floats:
        return np.array(self._change("current_costs(%s)", links), np.float64)

    def _scale(self, links: Ints, factor: float, amount: float) -> bool:
        return bool(self._change("_scale(%s, %s, %s)", links, factor, amount))

    def _original_costs(self, links: Ints) -> Floats:
        return np.array(self._change("original_costs(%s)", links), np.float64)

    def _rescale(self, links: Ints, factors: Floats) -> bool:
        return bool(self._change("_rescale(%s, %s)", links, _listed(factors)))

    def _set(self, links: Ints, cost: float) -> None:
        self._change("set_costs(%s, %s)", links, cost)

    def _assign(self, links: Ints, costs: Floats) -> None:
        """Give each link a cost of its own."""
        self._change("_assign(%s, %s::float8[])", links, costs.tolist())

    def _randomize(self, links: Ints, delta: float, tau: float, cumulative: bool) -> None:
        self._change("randomize_costs(%s, %s, %s, %s)", links, delta, tau, cumulative)

    def _randomize_all(self, delta: float, tau: float) -> None:
        self._session.execute("SELECT pathdiv.randomize_all_costs(%s, %s)", [delta, tau])

    def _paths(self, call: LiteralString, *arguments: object) -> list[Path]:
        query = f"SELECT array_send(links), array_send(costs) FROM {call}"
        rows = self._session.execute(query, arguments, binary=True)
        return [Path(decode_array(links), decode_array(costs)) for links, costs in rows]

    def _change(self, call: LiteralString, links: Ints, *arguments: object) -> object:
        [(result,)] = self._session.execute(f"SELECT pathdiv.{call}", [_listed(links), *arguments])
        return result


def _listed(values: Ints | Floats) -> str:
    """As text, an array is ready several times sooner than through the driver's adapters."""
    return "{" + ",".join(map(str, values.tolist())) + "}"
