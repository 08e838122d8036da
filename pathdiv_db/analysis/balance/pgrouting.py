"""A whole round of pairs in one call of ``pgr_dijkstra``."""

import numpy as np

from pathdiv_db.analysis.balance.graph import Graph
from pathdiv_db.db.arrays import Floats, Ints, copy_columns, fetch_arrays
from pathdiv_db.db.ragged import Ragged
from pathdiv_db.db.session import Session

_CREATE = """
    CREATE TEMPORARY TABLE pathdiv_balance_arc (
        id bigint, source bigint, target bigint, cost double precision);
    CREATE TEMPORARY TABLE pathdiv_balance_pair (source bigint, target bigint)
"""
_EMPTY = "TRUNCATE pg_temp.pathdiv_balance_arc, pg_temp.pathdiv_balance_pair"
_SEARCH = """
    SELECT array_send(array_agg(start_vid)), array_send(array_agg(end_vid)),
        array_send(array_agg(seq)), array_send(array_agg(edge))
    FROM pgr_dijkstra(
        'SELECT id, source, target, cost FROM pg_temp.pathdiv_balance_arc',
        'SELECT source, target FROM pg_temp.pathdiv_balance_pair',
        directed => true)
    WHERE edge >= 0
"""


class PgRoutingBatch:
    """Searches in the server, from temporary tables that the connection keeps for reuse."""

    def __init__(self, session: Session) -> None:
        self._session = session
        [(missing,)] = session.execute("SELECT to_regclass('pg_temp.pathdiv_balance_arc') IS NULL")
        if missing:
            session.execute(_CREATE)

    def __call__(self, graph: Graph, costs: Floats, pairs: Ints) -> Ragged:
        """The arcs of each pair's path, or none if it has no path."""
        session = self._session
        source, sink = graph.source[pairs], graph.sink[pairs]
        arcs = {"id": np.arange(len(costs)), "source": graph.tail, "target": graph.head}
        copy_columns(session, "pathdiv_balance_arc", arcs | {"cost": costs}, schema="pg_temp")
        copy_columns(
            session, "pathdiv_balance_pair", {"source": source, "target": sink}, schema="pg_temp"
        )
        start, end, step, arc = fetch_arrays(session, _SEARCH, {})
        # Nearly every cost changes in a round, so an UPDATE would leave a dead copy of each row.
        session.execute(_EMPTY)
        pair = np.searchsorted(source * graph.size + sink, start * graph.size + end)
        return Ragged(arc[np.lexsort((step, pair))], np.bincount(pair, minlength=len(pairs)))
