"""The contenders. Each prepares when it is created, and `search` gives paths as link ids.

Those that loop by hand apply pathdiv's ceiling and noise, so that the answers can be compared.
"""

import math
import warnings
from itertools import pairwise

import numpy as np

from pathdiv_db.db.connection import Connection
from pathdiv_db.engines.costs import CEILING
from pathdiv_db.engines.opening import open_engine
from pathdiv_db.methods.diversify import diversify
from pathdiv_db.results.store import save_run
from pathdiv_db.trips.trip import Trip
from tests.benchmarks.routing.workload import METHODS, PENALTIES, SEED


class Contender:
    methods = tuple(PENALTIES)
    imports = ()
    connection = None
    store = None

    def warm_up(self, strategy):
        pass


class Pgrouting(Contender):
    methods = tuple(METHODS)
    engine = "pgrouting"
    turns = False

    def __init__(self, work):
        self.work = work
        self.network_id = work.turns_id if self.turns else work.network_id
        self.connection = Connection(work.dsn)
        self.warm_up(METHODS["pr"])

    def warm_up(self, strategy):
        """Route another pair, which also displaces whatever was kept of the last one."""
        self.search(self.work.warm_up, strategy, 3)

    def search(self, pair, strategy, k):
        trip = Trip(self.network_id, *self.work.vertex_id[list(pair)].tolist())
        with self.connection.transaction() as session:
            engine = open_engine(session, self.network_id, self.engine)
            self.outcome = diversify(engine, trip, strategy, k, SEED)
        return [path.edges for path in self.outcome.paths]

    def store(self):
        with self.connection.transaction() as session:
            save_run(session, self.outcome)


class Memory(Pgrouting):
    imports = ("pathdiv_db.engines.memory",)
    engine = "memory"


class PgroutingWithTurns(Pgrouting):
    turns = True


class MemoryWithTurns(Memory):
    turns = True


class Plain(Contender):
    """A table of costs, pgr_dijkstra over all of it, and an UPDATE by primary key."""

    methods = tuple(METHODS)
    _ALL = "'SELECT id, source, target, cost FROM plain'"
    _DRAW = (
        "cost = pathdiv._draw(original, original, %(delta)s, %(tau)s,"
        " pathdiv._noise_key(%(seed)s), %(round)s, id)"
    )

    def __init__(self, work):
        self.work = work
        self.total_cost = math.fsum(work.cost)
        self.connection = Connection(work.dsn)
        ends = work.vertex_id[work.tail], work.vertex_id[work.head]
        rows = zip(*(c.tolist() for c in (work.link, *ends, work.cost, work.cost)), strict=True)
        with self.connection.session() as session:
            session.execute(
                "CREATE TEMP TABLE plain (id bigint PRIMARY KEY, source bigint, target bigint,"
                " cost float8, original float8)"
            )
            with session.cursor().copy("COPY plain FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
            session.execute("ANALYZE plain")

    def warm_up(self, strategy):
        """Clear away the dead rows of the method before, so that they do not slow this one."""
        with self.connection.session() as session:
            session.execute("UPDATE plain SET cost = original WHERE cost <> original")
            session.execute("VACUUM FULL plain")

    def search(self, pair, strategy, k):
        source, target = self.work.vertex_id[list(pair)].tolist()
        values = {"source": source, "target": target, "k": k, "seed": SEED} | strategy.parameters
        ends = "%(source)s::bigint, %(target)s::bigint"
        with self.connection.session() as session:
            session.execute("UPDATE plain SET cost = original WHERE cost <> original")
            if strategy.method == "ksp":
                query = (
                    f"SELECT array_agg(edge ORDER BY seq) FROM pgr_KSP({self._ALL}, {ends}, %(k)s)"
                    " WHERE edge <> -1 GROUP BY path_id ORDER BY path_id"
                )
                return [links for (links,) in session.execute(query, values)]
            query = (
                "SELECT array_agg(edge ORDER BY seq), sum(cost)"
                f" FROM pgr_dijkstra({self._ALL}, {ends}) WHERE edge <> -1"
            )
            paths = []
            for number in range(1, k + 1):
                [(links, cost)] = session.execute(query, values)
                paths.append(links)
                values.setdefault("ceiling", CEILING * cost)
                if number < k:
                    values |= {"links": links, "round": number, "dearest": 2 * self.total_cost}
                    session.execute(self._update(strategy), values, prepare=False)
        return paths

    def _update(self, strategy):
        on_path = "WHERE id = ANY(%(links)s::bigint[])"
        change = {
            "pp": f"cost = least(cost * (1 + %(p)s), %(ceiling)s) {on_path}",
            "pp-inf": f"cost = %(dearest)s {on_path}",
            "gr": self._DRAW,
            "pr": f"{self._DRAW} {on_path}",
        }
        return f"UPDATE plain SET {change[strategy.method]}"


class NetworkX(Contender):
    imports = ("networkx",)

    def __init__(self, work):
        import networkx

        self.work = work
        self.graph = networkx.MultiDiGraph()
        columns = (column.tolist() for column in (work.tail, work.head, work.link, work.cost))
        for tail, head, link, cost in zip(*columns, strict=True):
            self.graph.add_edge(tail, head, link, weight=cost)

    def search(self, pair, strategy, k):
        import networkx

        paths, original, ceiling = [], {}, None
        for _ in range(k):
            cost, vertices = networkx.bidirectional_dijkstra(self.graph, *pair)
            ceiling = ceiling or CEILING * cost
            paths.append([])
            for tail, head in pairwise(vertices):
                link, data = min(self.graph[tail][head].items(), key=lambda it: it[1]["weight"])
                original.setdefault((tail, head, link), data["weight"])
                data["weight"] = min(data["weight"] * (1 + strategy.p), ceiling)
                paths[-1].append(link)
        networkx.set_edge_attributes(self.graph, original, "weight")
        return paths


class Igraph(Contender):
    imports = ("igraph",)

    def __init__(self, work):
        import igraph

        self.work = work
        self.graph = igraph.Graph(np.column_stack([work.tail, work.head]).tolist(), directed=True)

    def search(self, pair, strategy, k):
        # igraph reads a list of floats faster than it does an array.
        weights, paths, ceiling = self.work.cost.tolist(), [], None
        for _ in range(k):
            path = self.graph.get_shortest_path(
                *pair, weights, output="epath", algorithm="dijkstra"
            )
            ceiling = ceiling or CEILING * sum(weights[i] for i in path)
            for i in path:
                weights[i] = min(weights[i] * (1 + strategy.p), ceiling)
            paths.append(self.work.link[path])
        return paths


class AequilibraE(Contender):
    """Gives each distinct path once, in no order, and has no ceiling.

    It is spared the links that no route can use: version 1.7.2 drives on through a vertex where
    two one-way streets meet head on.
    """

    imports = ("aequilibrae.paths",)

    def __init__(self, work):
        import pandas as pd
        from aequilibrae.paths import Graph, RouteChoice

        warnings.simplefilter("ignore")
        self.work = work
        graph = Graph()
        graph.network = pd.DataFrame(
            {
                "link_id": np.arange(1, len(work.link) + 1),
                "a_node": work.tail + 1,
                "b_node": work.head + 1,
                "direction": 1,
                "time": work.cost,
            }
        )[work.drivable()]
        graph.prepare_graph(np.unique([*work.pairs, work.warm_up]) + 1)
        graph.set_graph("time")
        graph.set_blocked_centroid_flows(False)
        self.choice = RouteChoice(graph)
        self.choice.set_cores(1)
        self.search(work.warm_up, METHODS["pp-0.03"], 3)

    def search(self, pair, strategy, k):
        self.choice.set_choice_set_generation(
            "lp", penalty=1 + strategy.p, max_depth=k, max_misses=k
        )
        routes = self.choice.execute_single(pair[0] + 1, pair[1] + 1)
        return [self.work.link[np.array(route) - 1] for route in routes]


CONTENDERS = {
    "memory": Memory,
    "pgrouting": Pgrouting,
    "plain": Plain,
    "aequilibrae": AequilibraE,
    "igraph": Igraph,
    "networkx": NetworkX,
    "memory+turns": MemoryWithTurns,
    "pgrouting+turns": PgroutingWithTurns,
}
