"""Small networks for tests: written by hand, or drawn by Hypothesis."""

import random
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np
import psycopg
from hypothesis import strategies as st

from pathdiv_db.network.graph import build_graph
from pathdiv_db.network.graph.roads import read_roads
from pathdiv_db.network.graph.turning import turning_places


@dataclass(frozen=True)
class Graph:
    """Edges as (id, source, target, cost, reverse_cost), with turn rules over directed edges."""

    edges: list
    forbidden: list = field(default_factory=list)
    barriers: frozenset = frozenset()
    turn_round: frozenset = frozenset()
    """Vertices."""
    destination_only: frozenset = frozenset()
    """Links."""
    delays: dict | None = None
    """By pair of links. None may be longer than that of a U-turn."""

    @property
    def vertices(self):
        return sorted({end for edge in self.edges for end in edge[1:3]})

    @property
    def links(self):
        """Each open direction: link -> (tail, head, cost)."""
        links = {}
        for edge_id, source, target, cost, reverse_cost in self.edges:
            if cost >= 0:
                links[2 * edge_id] = source, target, cost
            if reverse_cost >= 0:
                links[2 * edge_id + 1] = target, source, reverse_cost
        return links


def one_way(*edges, **rules):
    """A graph of (source, target, cost), with edge ids from 1."""
    return Graph([(i, *edge, -1) for i, edge in enumerate(edges, 1)], **rules)


def two_way(*edges, **rules):
    """The same, with each edge open both ways."""
    return Graph([(i, *edge, edge[2]) for i, edge in enumerate(edges, 1)], **rules)


def grid(size, seed=0):
    """A two-way grid without ties. Vertex (row, column) has the id row * size + column."""
    draw = random.Random(seed)
    pairs = [(v, v + 1) for v in range(size * size) if (v + 1) % size]
    pairs += [(v, v + size) for v in range(size * size - size)]
    return two_way(*((a, b, draw.uniform(5, 15)) for a, b in pairs))


def store(db, graph, name="graph"):
    """Put a graph in the database. No file format has barriers and turn rules by edge id."""
    with db._connection.transaction() as session, session.cursor() as cursor:
        [(network_id,)] = session.execute(
            "INSERT INTO pathdiv.network (name, format) VALUES (%s, 'table') RETURNING network_id",
            [name],
        )
        cursor.executemany(
            "INSERT INTO pathdiv.vertex (network_id, vertex_id, through, turn_round)"
            " VALUES (%s, %s, %s, %s)",
            [
                (network_id, v, v not in graph.barriers, v in graph.turn_round)
                for v in graph.vertices
            ],
        )
        cursor.executemany(
            "INSERT INTO pathdiv.edge (network_id, edge_id, source, target, cost, reverse_cost)"
            " VALUES (%s, %s, %s, %s, %s, %s)",
            [(network_id, *edge) for edge in graph.edges],
        )
        cursor.executemany(
            "INSERT INTO pathdiv.forbidden_turn (network_id, links) VALUES (%s, %s)",
            [(network_id, list(turn)) for turn in graph.forbidden],
        )
        if graph.destination_only:
            cursor.execute(
                "UPDATE pathdiv.edge SET destination_only = 2 * edge_id = ANY (%(links)s),"
                " reverse_destination_only = 2 * edge_id + 1 = ANY (%(links)s)"
                " WHERE network_id = %(id)s",
                {"id": network_id, "links": list(graph.destination_only)},
            )

        def delay(first, second):
            turns = zip(first.tolist(), second.tolist(), strict=True)
            return np.array([graph.delays.get(turn, 0) for turn in turns], float)

        build_graph(session, network_id, None if graph.delays is None else delay)
    return db.network(name)


@contextmanager
def stored(db, graph):
    """The graph as a network, inside a transaction that is rolled back."""
    with db._connection.transaction():
        yield store(db, graph)
        raise psycopg.Rollback


def read(network):
    """A stored network as a graph, with the turning places that it offers, and no delays."""
    with network._connection.session() as session:

        def rows(query):
            return session.execute(f"{query} network_id = %s", [network.id]).fetchall()

        roads = read_roads(session, network.id)
        return Graph(
            rows("SELECT edge_id, source, target, cost, reverse_cost FROM pathdiv.edge WHERE"),
            [tuple(turn) for (turn,) in rows("SELECT links FROM pathdiv.forbidden_turn WHERE")],
            frozenset(
                v for (v,) in rows("SELECT vertex_id FROM pathdiv.vertex WHERE NOT through AND")
            ),
            frozenset(roads.vertex_id[turning_places(roads)].tolist()),
            frozenset(roads.link[roads.destination_only].tolist()),
        )


def found_paths(run):
    """A run's paths as tuples of directed edges, straight from the table."""
    with run._connection.session() as session:
        rows = session.execute(
            "SELECT array_agg(2 * edge_id + (NOT forward)::int ORDER BY seq) FROM pathdiv.path_edge"
            " WHERE run_id = %s GROUP BY path_index ORDER BY path_index",
            [run.id],
        )
        return [tuple(links) for (links,) in rows]


@st.composite
def graphs(draw, *, ties=True, rules=False, driving=False, delays=False, most_vertices=9):
    """Multigraphs with one-ways, chains and dead ends; zero and equal costs if ``ties``.

    ``rules`` adds forbidden turns and barriers, ``driving`` places to turn round and roads for
    destination traffic, and ``delays`` a delay for about half of the turns.
    """
    rng = random.Random(draw(st.integers(0, 2**32)))
    size = draw(st.integers(2, most_vertices))
    pairs = [(rng.randrange(max(0, v - 3), v), v) for v in range(1, size)]
    pairs += [rng.sample(range(size), 2) for _ in range(draw(st.integers(0, size)))]
    ids = rng.sample([*range(-5, 6 * size), 2**40, 2**40 + 2**32], len(pairs))

    def cost():
        return float(rng.choice([0, 1, 1, 2, 3, 7])) if ties else rng.lognormvariate(2, 1)

    edges = []
    for edge_id, (a, b) in zip(ids, pairs, strict=True):
        there, back = rng.choice([(1, 1), (1, 1), (1, 1), (1, 1), (1, 0), (0, 1)])
        edges.append((edge_id, 10 * a, 10 * b, cost() if there else -1, cost() if back else -1))
    graph = Graph(edges)
    links = graph.links
    turns = [(a, b) for a, b in product(links, repeat=2) if links[a][1] == links[b][0]]
    if driving:
        tails = [tail for tail, _, _ in links.values()]
        ends = [v for v in graph.vertices if tails.count(v) == 1 or rng.random() < 0.15]
        closed = rng.sample(ids, rng.randint(0, len(ids) // 2))
        closed = [link for link in links if link >> 1 in closed and rng.random() < 0.95]
        graph = replace(graph, turn_round=frozenset(ends), destination_only=frozenset(closed))
    if delays:
        seconds = {(a, b): 9 if a == b ^ 1 else min(cost(), 9) * rng.randrange(2) for a, b in turns}
        graph = replace(graph, delays=seconds)
    if not rules:
        return graph
    turns = [(a, b) for a, b in turns if a != b ^ 1]
    turns += [(a, b, c) for a, b in turns[::3] for b2, c in turns[::2] if b == b2]
    forbidden = rng.sample(turns, min(len(turns), draw(st.integers(0, 4))))
    barriers = frozenset(rng.sample(graph.vertices, rng.random() < 0.25))
    return replace(graph, forbidden=forbidden, barriers=barriers)


@st.composite
def driven_graphs(draw, **options):
    """Graphs with all that a driver meets, with and without restrictions and delays."""
    rules, delays = draw(st.booleans()), draw(st.booleans())
    return draw(graphs(driving=True, rules=rules, delays=delays, **options))


@st.composite
def trips(draw, **options):
    """A graph, and two different vertices of it."""
    graph = draw(graphs(**options))
    source, target = draw(st.permutations(graph.vertices))[:2]
    return graph, source, target
