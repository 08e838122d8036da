"""The limits of `alternatives` again, on the whole network and sharing no code with the product."""

from collections import defaultdict
from itertools import accumulate, combinations

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from tests.oracle import Oracle

SLACK = 1e-8


class Referee:
    """Judges routes, as tuples of directed edges, that pass the given waypoints.

    A driver's state is (waypoints visited, vertex, the last links that turn rules still look at).
    """

    def __init__(self, graph, changes=None, waypoints=()):
        self.oracle = Oracle(graph, changes)
        self.waypoints = tuple(waypoints)
        self._states = [(0, vertex, ()) for vertex in graph.vertices]
        self._numbers = {state: number for number, state in enumerate(self._states)}
        self._at = defaultdict(list)
        self._longest_delay = max(self.oracle.delays.values(), default=0)
        first, heads, costs = [0], [], []
        for number, state in enumerate(self._states):
            self._at[state[1]].append(number)
            for link in self.oracle.leaving[state[1]]:
                if after := self._step(state, link):
                    if after not in self._numbers:
                        self._numbers[after] = len(self._states)
                        self._states.append(after)
                    heads.append(self._numbers[after])
                    costs.append(self._price(state, link))
            first.append(len(heads))
        # Built from its own arrays, a CSR matrix keeps parallel links apart.
        arrays = np.array(costs, float), np.array(heads, np.int32), np.array(first, np.int32)
        self._matrix = csr_array(arrays, shape=(len(self._states),) * 2)

    def faults(self, source, target, routes, max_stretch, max_overlap, local_optimality):
        """Every broken limit, in words."""
        if illegal := [route for route in routes if not self.arrives(source, route, target)]:
            return [f"route {routes.index(route) + 1} is not legal" for route in illegal]
        shortest, faults = self.shortest(source, target), []
        if self.cost(routes[0]) > shortest * (1 + SLACK):
            faults.append("route 1 is not the shortest")
        for number, route in enumerate(routes, 1):
            if self.cost(route) > shortest * max_stretch * (1 + SLACK):
                faults.append(f"route {number} is too long")
            if self.loops(route, routes[0]):
                faults.append(f"route {number} loops")
            if self.has_shortcut(route, local_optimality * shortest):
                faults.append(f"route {number} has a shortcut")
        for (i, a), (j, b) in combinations(enumerate(routes, 1), 2):
            if a == b or self.overlap(a, b) > max_overlap + SLACK:
                faults.append(f"routes {i} and {j} overlap")
        return faults

    def shortest(self, source, target):
        distance = dijkstra(self._matrix, indices=self._numbers[0, source, ()])
        return min(
            (distance[n] for n in self._at[target] if self._finishes(self._states[n], (), target)),
            default=np.inf,
        )

    def arrives(self, source, route, target):
        return self._finishes((0, source, ()), route, target)

    def overlap(self, a, b):
        shared, *costs = (sum(map(self.oracle.original.get, each)) for each in ({*a} & {*b}, a, b))
        return shared and shared / min(costs)

    def cost(self, route):
        return self.oracle.cost(route, waypoints=self.waypoints)

    def loops(self, route, shortest_route):
        """Whether a leg passes a vertex twice, unless turn rules force that on both routes."""
        states = self._drive(route)
        forced = {place for place, *_ in self._revisits(self._drive(shortest_route))}
        return any(
            place not in forced
            or self._rest(states[i], route[j:], states[-1][1])
            <= self._rest(states[i], route[i:], states[-1][1])
            for place, i, j in self._revisits(states)
        )

    def has_shortcut(self, route, window):
        """Whether a cheaper way can take the place of a part that costs at most the window."""
        states = self._drive(route)
        so_far = [0, *accumulate(map(self._price, states, route))]
        # A shortcut of a part is one of every longer part too.
        parts = {}
        for i in range(len(route)):
            parts.setdefault(np.searchsorted(so_far, so_far[i] + window * (1 - SLACK)) - 1, i)
        parts = [(i, j) for j, i in parts.items() if j > i]
        for low in range(0, len(parts), 16):
            batch = parts[low : low + 16]
            starts = [self._numbers[states[i]] for i, _ in batch]
            distances = dijkstra(self._matrix, indices=starts, limit=window + self._longest_delay)
            for (i, j), distance in zip(batch, distances, strict=True):
                cheaper = so_far[-1] * (1 - SLACK) - so_far[i]
                if any(
                    distance[n] + self._rest(self._states[n], route[j:], states[-1][1]) < cheaper
                    for n in self._at[states[j][1]]
                    if distance[n] < np.inf
                    and (n != self._numbers[states[j]] or distance[n] < so_far[j] - so_far[i])
                ):
                    return True
        return False

    @staticmethod
    def _revisits(states):
        visits = defaultdict(list)
        for position, state in enumerate(states):
            visits[state[:2]].append(position)
        return [(place, *two) for place, at in visits.items() for two in combinations(at, 2)]

    def _drive(self, route):
        start = 0, self.oracle.links[route[0]][0], ()
        return list(accumulate(route, self._step, initial=start))

    def _finishes(self, state, route, target):
        return self._rest(state, route, target) < np.inf

    def _rest(self, state, route, target):
        """What the rest of a route costs from a state; infinity if it does not legally arrive."""
        cost = 0
        for link in route:
            if link not in self.oracle.leaving[state[1]] or not (after := self._step(state, link)):
                return np.inf
            cost, state = cost + self._price(state, link), after
        return cost if state[:2] == (len(self.waypoints), target) else np.inf

    def _price(self, state, link):
        return self.oracle.original[link] + self.oracle.delays.get((*state[2][-1:], link), 0)

    def _step(self, state, link):
        oracle, (visited, _, before) = self.oracle, state
        if not oracle.may_follow(before, link):
            return None
        vertex, driven = oracle.links[link][1], (*before, link)
        while len(driven) > 1 and driven not in oracle.beginnings:
            driven = driven[1:]
        if self.waypoints[visited : visited + 1] == (vertex,):
            return visited + 1, vertex, driven if vertex in oracle.ruled else ()
        return visited, vertex, driven
