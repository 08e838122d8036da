"""What every contender is given: the same links, pairs and methods."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from pathdiv_db.db.arrays import fetch_arrays
from pathdiv_db.methods import strategies

CHECKOUT = Path(__file__).resolve().parents[3]
DATA = Path(os.environ.get("PATHDIV_TEST_DATA") or CHECKOUT.parent / "shared" / "data")
FILES = {
    "dc": "osm/dc-central-2016.osm.pbf",
    "porto": "osm/porto.osm.pbf",
    "nanjing": "tables/nanjing.csv.gz",
}
SEED = 2019
PAIRS = 25

PENALTIES = {f"pp-{p}": strategies.PathPenalization(p) for p in (0.01, 0.03, 0.1, 0.3)}
METHODS = PENALTIES | {
    "pp-inf": strategies.DisjointPenalization(),
    "gr": strategies.GraphRandomization(),
    "pr": strategies.PathRandomization(),
    "ksp": strategies.KShortestPaths(),
}

_EDGES = """
    SELECT edge_id, source, target, cost, reverse_cost FROM pathdiv.edge
    WHERE network_id = %s ORDER BY edge_id
"""
_LINKS = """
    SELECT array_send(array_agg(d.link)), array_send(array_agg(d.tail)),
        array_send(array_agg(d.head)), array_send(array_agg(d.cost))
    FROM pathdiv.edge e, LATERAL (VALUES
        (2 * edge_id, source, target, e.cost), (2 * edge_id + 1, target, source, reverse_cost)
    ) d (link, tail, head, cost)
    WHERE network_id = %(id)s AND d.cost >= 0
"""
_STOPS = """
    SELECT array_send(array_agg(vertex_id ORDER BY vertex_id)) FROM (
        SELECT vertex_id FROM pathdiv.vertex WHERE network_id = ANY(%(ids)s) AND in_main
        GROUP BY vertex_id HAVING count(*) = cardinality(%(ids)s)
    ) AS in_all
"""


@dataclass
class Workload:
    """A network as directed links in order of id. Tails, heads and pairs index `vertex_id`."""

    dsn: str
    network_id: int
    turns_id: int | None
    """The same roads loaded with their turn restrictions and barriers."""
    vertex_id: np.ndarray
    link: np.ndarray
    tail: np.ndarray
    head: np.ndarray
    cost: np.ndarray
    k: int
    pairs: list[tuple[int, int]]
    warm_up: tuple[int, int]

    def distance(self, pair, cost):
        """The least cost between a pair of vertices, by SciPy."""
        size, order = len(self.vertex_id), np.argsort(self.tail, kind="stable")
        first = self.tail[order].searchsorted(np.arange(size + 1))
        # Built from its own arrays, a CSR matrix keeps parallel links apart.
        arrays = cost[order], self.head[order].astype(np.int32), first.astype(np.int32)
        return dijkstra(csr_array(arrays, shape=(size, size)), indices=pair[0])[pair[1]]

    def drivable(self):
        """Whether each link is in the strongly connected part that holds all the pairs."""
        shape = (len(self.vertex_id),) * 2
        graph = csr_array((np.ones(len(self.link)), (self.tail, self.head)), shape=shape)
        _, part = connected_components(graph, connection="strong")
        return (part[self.tail] == part[self.head]) & (part[self.tail] == part[self.warm_up[0]])


def load(db, dsn, name, k):
    import pandas as pd  # not at the top, where it would count towards every contender's memory

    source = DATA / FILES[name]
    ids = [db.load(source, name=name).id]
    if ".osm" in source.suffixes:
        # The rivals know neither turn restrictions nor barriers. A table of the edges has none.
        with db._connection.session() as session:
            rows = session.execute(_EDGES, ids).fetchall()
        edges = pd.DataFrame(rows, columns=["id", "source", "target", "cost", "reverse_cost"])
        ids.insert(0, db.load(edges, name=f"{name}_edges").id)
    with db._connection.session() as session:
        columns = fetch_arrays(session, _LINKS, {"id": ids[0]})
        (stops,) = fetch_arrays(session, _STOPS, {"ids": ids})
    link, tail, head, cost = (column[np.argsort(columns[0])] for column in columns)
    vertex_id, ends = np.unique([tail, head], return_inverse=True)
    drawn = np.random.default_rng(SEED).choice(stops, (PAIRS + 1, 2), replace=False)
    warm_up, *pairs = map(tuple, vertex_id.searchsorted(drawn).tolist())
    turns_id = ids[1] if len(ids) > 1 else None
    tail, head = ends.reshape(2, -1)
    work = Workload(dsn, ids[0], turns_id, vertex_id, link, tail, head, cost, k, pairs, warm_up)
    work.pairs = spread(sorted(pairs, key=lambda pair: work.distance(pair, cost)))
    return work


def spread(ranked):
    """The median, then the quartiles and so on, so that the first few stand for them all."""
    order, parts = [], [ranked]
    for part in parts:
        if part:
            middle = len(part) // 2
            order.append(part[middle])
            parts += [part[middle + 1 :], part[:middle]]
    return order
