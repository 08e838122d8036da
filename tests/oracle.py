"""The methods again, in plain Python and SciPy, sharing no code with the product."""

import math
from collections import defaultdict
from itertools import combinations, pairwise

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra


class Oracle:
    """Judges paths on a `tests.graphs.Graph`, optionally with other costs for some links."""

    def __init__(self, graph, changes=None):
        self.graph = graph
        self.links = graph.links
        changed = {link: self.links[link][2] for link in self.links} | (changes or {})
        self.original = {link: cost for link, cost in changed.items() if cost >= 0}
        self.leaving = defaultdict(list)
        for link in self.original:
            self.leaving[self.links[link][0]].append(link)
        self.forbidden = set(graph.forbidden)
        self.longest = max(map(len, self.forbidden), default=0)
        self.beginnings = {turn[:n] for turn in self.forbidden for n in range(1, len(turn))}
        self.ruled = graph.barriers | {
            self.links[link][0] for turn in self.forbidden for link in turn[1:]
        }
        self.delays = graph.delays or {}
        self.bans_u_turns = bool(self.forbidden) or graph.delays is not None
        self.quarters = Quarters(graph)
        self._searches = {}

    def vertices(self, path):
        return [self.links[path[0]][0], *(self.links[link][1] for link in path)]

    def may_follow(self, before, link):
        """Whether a driver who has just driven the links ``before`` may turn into ``link``."""
        if not before:
            return True
        if self.bans_u_turns and link == before[-1] ^ 1:
            if self.links[link][0] not in self.graph.turn_round:
                return False
        elif self.links[link][0] in self.graph.barriers:
            return False
        return not any((*before[-n:], link) in self.forbidden for n in range(1, self.longest))

    def is_legal(self, path):
        return (
            all(link in self.original for link in path)
            and all(self.links[a][1] == self.links[b][0] for a, b in pairwise(path))
            and all(self.may_follow(path[:i], link) for i, link in enumerate(path))
            and self.quarters.allows(path)
        )

    def has_needless_loop(self, path, costs=None):
        """Whether the path passes a vertex twice, and is legal and no dearer without that loop."""
        vertices = self.vertices(path)
        return len(set(vertices)) < len(vertices) and any(
            vertices[i] == vertices[j]
            and self.is_legal(short := path[:i] + path[j:])
            and self.cost(short, costs) <= self.cost(path, costs)
            for i, j in combinations(range(len(vertices)), 2)
        )

    def shortest(self, stops, costs=None):
        """The least cost of a legal path through the stops; infinite if there is none."""
        states, tails, heads, links, delays = self._search_graph(tuple(stops))
        weights = np.array([(costs or self.original)[link] for link in links], float) + delays
        order = np.lexsort((weights, heads, tails))
        cheapest = order[np.diff(tails[order] * states + heads[order], prepend=-1) > 0]
        matrix = csr_array((weights[cheapest], (tails[cheapest], heads[cheapest])), (states,) * 2)
        return dijkstra(matrix, indices=0)[1]

    def _search_graph(self, stops):
        """States are (leg, vertex, the last links that matter, bound); 0 starts and 1 ends."""
        if stops not in self._searches:
            numbers, arcs = {(0, stops[0], (), False): 0, "end": 1}, []
            pending = [(0, stops[0], (), False)]
            while pending:
                state = leg, vertex, before, bound = pending.pop()
                for link in self.leaving[vertex]:
                    now_bound = self.quarters.bound_after(bound, before, link)
                    if self.may_follow(before, link) and now_bound is not None:
                        after = self._after(stops, leg, before, link, now_bound)
                        if after not in numbers:
                            numbers[after] = len(numbers)
                            pending.append(after)
                        delay = self.delays.get((*before[-1:], link), 0)
                        arcs.append((numbers[state], numbers[after], link, delay))
            tails, heads = (np.array([arc[i] for arc in arcs], np.int32) for i in (0, 1))
            links, delays = ([arc[i] for arc in arcs] for i in (2, 3))
            self._searches[stops] = len(numbers), tails, heads, links, np.array(delays, float)
        return self._searches[stops]

    def _after(self, stops, leg, before, link, bound):
        vertex, driven = self.links[link][1], (*before, link)
        while len(driven) > 1 and driven not in self.beginnings:
            driven = driven[1:]
        if not (self.bans_u_turns or self.graph.destination_only or vertex in self.ruled):
            driven = ()
        if vertex != stops[leg + 1]:
            return leg, vertex, driven, bound
        if leg + 2 == len(stops):
            return "end"
        return leg + 1, vertex, *((driven, bound) if vertex in self.ruled else ((), False))

    def all_paths(self, source, target):
        """Every legal path without a needless loop, cheapest first, by brute force."""
        found, pending = [], [()]
        while pending:
            path = pending.pop()
            vertex = self.links[path[-1]][1] if path else source
            if vertex == target:
                if self.quarters.allows(path) and not self.has_needless_loop(path):
                    found.append(path)
                continue
            seen = self.vertices(path) if path and not self.bans_u_turns else [source]
            pending += [
                (*path, link)
                for link in self.leaving[vertex]
                if link not in path
                and self.links[link][1] not in seen
                and self.may_follow(path, link)
            ]
        return sorted(found, key=self.cost)

    def cost(self, path, costs=None, waypoints=()):
        """The cost of the roads, and the delays."""
        roads = [(costs or self.original)[link] for link in path]
        return math.fsum(roads + self.delays_along(path, waypoints))

    def delays_along(self, path, waypoints=()):
        """The delay on entering each link. A waypoint is a standing start, unless it is ruled."""
        delays, ahead = [0], list(waypoints)
        for turn in pairwise(path):
            vertex = self.links[turn[0]][1]
            stops = ahead[:1] == [vertex]
            delays.append(0 if stops and vertex not in self.ruled else self.delays.get(turn, 0))
            ahead = ahead[stops:]
        return delays[: len(path)]

    def replay(self, stops, paths, update):
        """Assert that each path is legal, simple and shortest at the costs of its round.

        ``update(costs, path, round)`` changes the dict of costs after each path.
        """
        costs = dict(self.original)
        for number, path in enumerate(paths, 1):
            vertices = self.vertices(path)
            assert (vertices[0], vertices[-1]) == (stops[0], stops[-1])
            remaining = iter(vertices)
            assert all(stop in remaining for stop in stops)
            if len(stops) == 2:
                assert self.is_legal(path)
                assert not self.has_needless_loop(path, costs)
            best = self.shortest(stops, costs)
            cost = self.cost(path, costs, stops[1:-1])
            assert cost == pytest.approx(best, rel=1e-13, abs=1e-12), number
            update(costs, path, number)

    def update_for(self, strategy, stops, normals=None):
        """The rule of a built-in strategy. ``normals(round, links)`` gives the noise."""
        ceiling = 1e9 * self.shortest(stops)
        big = 2 * math.fsum(self.original.values()) or 1
        load = defaultdict(int)

        def update(costs, path, number):
            if strategy.method == "pp":
                for link in set(path):
                    costs[link] = min(costs[link] * (1 + strategy.p), max(ceiling, costs[link]))
            elif strategy.method in ("pp-log", "pp-once"):
                for link in set(path):
                    load[link] += 1
                    rise = math.log(1 + load[link]) if strategy.method == "pp-log" else 1
                    f = self.original[link]
                    costs[link] = min(f * (1 + strategy.q * rise), max(ceiling, f))
            elif strategy.method == "pp-inf":
                costs.update(dict.fromkeys(path, big))
            else:
                links = list(costs if strategy.method == "gr" else set(path))
                for link, normal in zip(links, normals(number, links), strict=True):
                    f = self.original[link]
                    centre = costs[link] if getattr(strategy, "cumulative", False) else f
                    costs[link] = max(centre + strategy.delta * f * normal, strategy.tau)

        return update


class Quarters:
    """The rule for roads that are closed to through traffic.

    A trip that enters them from a public road is bound to end among or behind them, unless they
    are the way out to the main public network.
    """

    def __init__(self, graph):
        self.closed, self.links = graph.destination_only, graph.links
        if not self.closed:
            return
        whole, public, layers = nx.Graph(), nx.DiGraph(), nx.DiGraph()
        for vertex in graph.vertices:
            whole.add_node(vertex)
            public.add_node(vertex)
            layers.add_edge((vertex, False), (vertex, True), inward=1, outward=0)
            layers.add_edge((vertex, True), (vertex, False), inward=0, outward=1)
        for link, (tail, head, _) in self.links.items():
            if not {tail, head} & graph.barriers:
                closed = link in self.closed
                layers.add_edge((tail, closed), (head, closed), inward=0, outward=0)
                whole.add_edge(tail, head)
                public.add_edges_from([] if closed else [(tail, head)])
        strong = sorted(nx.strongly_connected_components(public), key=lambda s: (-len(s), min(s)))
        parts = nx.connected_components(whole)
        mains = {next((min(s), False) for s in strong if s <= part) for part in parts}
        self.inward = nx.multi_source_dijkstra_path_length(layers, mains, weight="inward")
        self.outward = nx.multi_source_dijkstra_path_length(
            layers.reverse(), mains, None, "outward"
        )

    def bound_after(self, bound, before, link):
        """Whether the trip is bound once it is on this link; None if it may not enter it."""
        if not (before and self.closed):
            return False
        tail, head, _ = self.links[link]

        def needed(crossings):
            return crossings.get((tail, False), math.nan) == crossings.get((tail, True))

        if link in self.closed:
            return bound or not (before[-1] in self.closed or needed(self.outward))
        if not bound:
            return False
        leaves = self.inward.get((head, False), math.inf) < self.inward.get((tail, False), math.inf)
        return None if leaves or (before[-1] in self.closed and not needed(self.inward)) else True

    def allows(self, path):
        bound = False
        for i, link in enumerate(path if self.closed else ()):
            if (bound := self.bound_after(bound, path[:i], link)) is None:
                return False
        return True


def normals_of(db, seed):
    """The server's standard normal draws. `tests/methods/test_laws.py` checks their law."""

    def normals(number, links):
        with db._connection.session() as session:
            [(draws,)] = session.execute(
                "SELECT ARRAY("
                "SELECT pathdiv._normal(pathdiv._noise_key(%s), %s, unnest(%s::bigint[])))",
                [seed, number, links],
                binary=True,
            )
        return draws

    return normals
