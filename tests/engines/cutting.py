"""A graph whose edges are really cut at a trip's stops, for the oracle to search."""

from dataclasses import replace
from itertools import pairwise

from pathdiv_db.trips.trip import Position, Trip
from tests.graphs import Graph
from tests.oracle import Oracle, Quarters


def draw_trip(graph, rng, *, most_waypoints):
    """Stops at spots and vertices, often on one edge, with closures and own costs.

    Returns the graph too, in which a two-way edge may have become twins.
    """
    edge_id, a, b, there, back = first = rng.choice(graph.edges)
    twins = {}
    plain = not (graph.forbidden or graph.destination_only) and graph.delays is None
    if plain and min(there, back) >= 0 and rng.random() < 0.5:
        twins[edge_id] = 999
        others = [edge for edge in graph.edges if edge != first]
        graph = replace(graph, edges=[*others, (edge_id, a, b, there, -1), (999, b, a, back, -1)])
    ends = {edge[0]: edge[1:3] for edge in graph.edges if edge[0] != 999}

    def stop():
        if rng.random() < 0.2:
            return rng.choice(graph.vertices), None
        on = edge_id if rng.random() < 0.3 else rng.choice(list(ends))
        spot = Position(on, rng.choice([0.125, 0.3, 0.5, 0.9]), twins.get(on))
        return ends[on][spot.fraction > 0.5], spot

    stops, count = [stop()], rng.randint(0, most_waypoints) + 2
    while len(stops) < count:
        if (following := stop()) != stops[-1]:
            stops.append(following)
    vertices, spots = zip(*stops, strict=True)
    changed = rng.sample(list(graph.links), rng.randint(0, min(2, len(graph.links))))
    trip = Trip(
        *(0, vertices[0], vertices[-1], vertices[1:-1]),
        changed_links=tuple(changed),
        changed_costs=tuple(rng.choice([-1.0, 0.5, 3.0, 90.0]) for _ in changed),
        positions=spots if any(spots) else (),
    )
    blocked = [edge for edge in trip.cut_edges if rng.random() < 0.15]
    return graph, replace(trip, blocks=tuple(Position(e, rng.random()) for e in blocked))


class CutOracle(Oracle):
    """The oracle of the cut graph. `stops` are the trip's, and `whole` maps a piece to its link."""

    def __init__(self, graph, trip):
        spots = {spot: 1001 + i for i, spot in enumerate(trip.positions) if spot}
        self.stops = [
            spots.get(s, v) for s, v in zip(trip.positions or trip.stops, trip.stops, strict=True)
        ]
        self.whole, self.spans, self.pieces = {}, {}, {}
        costs = {link: cost for link, (_, _, cost) in graph.links.items()}
        costs |= zip(trip.changed_links, trip.changed_costs, strict=True)
        edges, changes = [], {}
        for edge_id, source, target, *_ in graph.edges:
            marks = [(s.fraction, v) for s, v in spots.items() if s.edge_id == edge_id]
            marks += [(1 - s.fraction, v) for s, v in spots.items() if s.twin == edge_id]
            for (low, a), (high, b) in pairwise([(0, source), *sorted(marks), (1, target)]):
                blocked = any(e == edge_id and low < at < high for e, at, _ in trip.blocks)
                ways = 2 * edge_id, 2 * edge_id + 1
                for link, span in zip(ways, [(low, high), (1 - high, 1 - low)], strict=True):
                    if link in costs:
                        piece = 2 * len(edges) + (link & 1)
                        self.whole[piece], self.spans[piece] = link, span
                        self.pieces.setdefault(link, []).append(piece)
                        closed = blocked or costs[link] < 0
                        changes[piece] = -1 if closed else costs[link] * (span[1] - span[0])
                edges.append((len(edges), a, b, *(0 if link in costs else -1 for link in ways)))
        for pieces in self.pieces.values():
            pieces.sort(key=self.spans.get)
        super().__init__(self._with_rules(graph, edges), changes)
        self.ruled -= set(spots.values())
        self.quarters = _CutQuarters(graph, self)

    def _with_rules(self, graph, edges):
        def turn(links):
            inner = [piece for link in links[1:-1] for piece in self.pieces[link]]
            return self.pieces[links[0]][-1], *inner, self.pieces[links[-1]][0]

        return Graph(
            edges,
            [turn(links) for links in graph.forbidden],
            graph.barriers,
            graph.turn_round,
            frozenset(p for p, link in self.whole.items() if link in graph.destination_only),
            graph.delays and {turn(links): delay for links, delay in graph.delays.items()},
        )

    def driven(self, path):
        """The pieces that one of pathdiv's paths drives, step by step."""
        spans = [(0, 1)] * len(path) if path.spans is None else path.spans.tolist()
        return [
            [p for p in self.pieces[link] if low <= self.spans[p][0] and self.spans[p][1] <= high]
            for link, (low, high) in zip(path.edges.tolist(), spans, strict=True)
        ]

    def of_same_links(self, pieces):
        """All open pieces of the links that these belong to."""
        links = {self.whole[piece] for piece in pieces}
        return [piece for piece in self.original if self.whole[piece] in links]


class _CutQuarters(Quarters):
    """The rule for destination traffic is judged at the graph's own vertices."""

    def __init__(self, graph, cut):
        self.closed, self._uncut, self._cut = graph.destination_only, Quarters(graph), cut

    def bound_after(self, bound, before, link):
        if self._cut.spans[link][0] > 0:
            return bound
        whole = self._cut.whole
        return self._uncut.bound_after(bound, [whole[p] for p in before[-1:]], whole[link])
