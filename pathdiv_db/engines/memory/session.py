"""The cost session of the memory engine."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from pathdiv_db.db.arrays import Floats, Ints
from pathdiv_db.engines.costs import CEILING, Arcs, CostSession, no_route
from pathdiv_db.engines.memory.corridor import arcs_within
from pathdiv_db.engines.memory.graph import MemoryGraph
from pathdiv_db.engines.memory.layout import Roadmap
from pathdiv_db.engines.memory.leg import Leg, Route
from pathdiv_db.engines.memory.noise import LARGEST_DEVIATE, Noise, draws, noise_key
from pathdiv_db.engines.memory.search import Labels
from pathdiv_db.engines.memory.weights import Weights, read_costs, scaled_costs, write_costs
from pathdiv_db.engines.path import Path
from pathdiv_db.engines.pgrouting import PgRoutingSession
from pathdiv_db.errors import InvalidParameterError
from pathdiv_db.trips.trip import Trip


class MemorySession(CostSession):
    """One trip's costs in arrays of its own. ``open_fallback`` opens the trip on pgRouting."""

    def __init__(
        self,
        graph: MemoryGraph,
        trip: Trip,
        seed: int,
        *,
        prune: bool,
        open_fallback: Callable[[], PgRoutingSession],
    ) -> None:
        self._graph, self._prune, self._open_fallback = graph, prune, open_fallback
        self._stops = graph.vertex_positions(np.array(trip.stops, np.int64))
        self._replaced = graph.link_positions(np.array(trip.changed_links, np.int64))
        replacements = np.array(trip.changed_costs, np.float64)
        self._original = graph.cost
        if len(self._replaced):
            self._original = graph.cost.copy()
            self._original[self._replaced] = np.where(replacements < 0, np.inf, replacements)

        self._roads, self._weights = self._unchanged()
        self._stages: list[list[Leg]] = []
        route = self._first_route()
        if route is None:
            raise no_route(trip)
        self._answer: Ints | None = route.links
        self._last = route.links
        self._last_edges = b""
        replaced = float(graph.cost[self._replaced].sum())
        super().__init__(
            seed=seed,
            shortest_cost=self._path(route.links).cost,
            total_cost=graph.total_cost - replaced + float(replacements.clip(min=0).sum()),
        )

    def _shortest_path(self) -> Path:
        if self._answer is None:
            self._answer = self._search()
        path = self._path(self._answer)
        self._last, self._last_edges = self._answer, path.edges.tobytes()
        return path

    def _k_shortest_paths(self, k: int) -> list[Path]:
        fallback = self._open_fallback()
        costs = self._read(np.arange(len(self._original)))
        changed = np.flatnonzero(costs != self._original)
        if len(changed):
            fallback._assign(self._graph.link[changed], costs[changed])
        return fallback._k_shortest_paths(k)

    def _arcs_within(self, limit: float) -> Arcs:
        return arcs_within(self._graph, self._original, self._stops, limit)

    def _current(self, links: Ints) -> Floats:
        costs = self._read(self._positions(links))
        return np.where(costs < np.inf, costs, -1.0)

    def _scale(self, links: Ints, factor: float, amount: float) -> bool:
        positions = self._positions(links)
        costs = np.empty(len(positions))
        ceiling = CEILING * self.shortest_cost
        capped = scaled_costs(self._weights, positions, factor, amount, ceiling, costs)
        self._write(positions, costs)
        return capped

    def _original_costs(self, links: Ints) -> Floats:
        costs = self._original[self._positions(links)]
        return np.where(costs < np.inf, costs, -1.0)

    def _rescale(self, links: Ints, factors: Floats) -> bool:
        positions = self._positions(links)
        original = self._original[positions]
        with np.errstate(over="ignore", invalid="ignore"):
            wanted, most = original * factors, original.clip(min=CEILING * self.shortest_cost)
        self._write(positions, np.minimum(wanted, most))
        return bool((wanted > most).any())

    def _set(self, links: Ints, cost: float) -> None:
        self._assign(links, np.full(len(links), cost))

    def _assign(self, links: Ints, costs: Floats) -> None:
        self._write(self._positions(links), np.ascontiguousarray(costs, np.float64))

    def _randomize(self, links: Ints, delta: float, tau: float, cumulative: bool) -> None:
        positions = self._positions(links)
        original = self._original[positions]
        centres = self._read(positions) if cumulative else original
        noise = self._noise(delta, tau)
        self._write(positions, draws(centres, original, noise, self._graph.link[positions]))

    def _randomize_all(self, delta: float, tau: float) -> None:
        era = self._weights.era + 1
        self._weights = self._weights._replace(era=era, noise=self._noise(delta, tau))
        self._answer = None
        if self._prune:
            for stage in self._stages:
                for leg in stage:
                    leg.allow_for_share(self._calm, max(0.0, 1 - LARGEST_DEVIATE * delta))

    @cached_property
    def _calm(self) -> Weights:
        return self._unchanged()[1]

    def _unchanged(self) -> tuple[Roadmap, Weights]:
        """The arcs to search, and their weights before a strategy has changed any."""
        layout, original = self._graph.layout, self._original
        links = layout.links_near(self._stops) if self._prune else np.arange(len(original))
        roads, weight = layout.unmerge(links, self._graph.cost)
        weights = Weights(
            link=self._graph.link,
            dead_end=self._graph.dead_end,
            original=original,
            cost=self._graph.cost.copy(),
            cost_era=np.zeros(len(original), np.uint32),
            first_link=layout.step_links.first,
            step_link=layout.step_links.members,
            chain_of_link=layout.chain_of_link,
            weight=weight,
            weight_era=np.zeros(len(weight), np.uint32),
            era=0,
            noise=Noise(0, 0, 0.0, 0.0),
        )
        write_costs(weights, self._replaced, original[self._replaced])
        return roads, weights

    def _first_route(self) -> Route | None:
        """Lay out the legs, keeping those that can be driven: no change of cost alters which."""
        graph, labels = self._graph, Labels.for_map(self._roads)
        before: list[Route] | None = None
        starts = self._nodes(self._stops[0])[:1]
        for number, stop in enumerate(self._stops[1:], start=2):
            nodes = self._nodes(stop)
            # Where the way of arriving limits the way on, each way of arriving is a leg.
            carries_over = graph.restricted[stop] and number < len(self._stops)
            stage, routes, onward = [], [], []
            for ends in [[node] for node in nodes] if carries_over else [nodes]:
                leg = Leg(graph, self._roads, labels, starts, ends, guided=self._prune)
                if (route := leg.extend(self._weights, before)) is not None:
                    stage.append(leg)
                    routes.append(route)
                    onward.append(ends[0])
            if not stage:
                return None
            self._stages.append(stage)
            before, starts = routes, onward
        return routes[0]

    def _nodes(self, vertex: int) -> list[int]:
        start = self._graph.start_node[vertex]
        return list(range(start, start + self._graph.node_count[vertex]))

    def _search(self) -> Ints:
        before: list[Route] | None = None
        for stage in self._stages:
            routes = [route for leg in stage if (route := leg.extend(self._weights, before))]
            if len(routes) < len(stage):
                raise InvalidParameterError(
                    "The strategy has made costs too large to add up.",
                    "To shun an edge, a cost above costs.total_cost is enough.",
                )
            before = routes
        return routes[0].links

    def _path(self, positions: Ints) -> Path:
        return Path(self._graph.link[positions], self._original[positions])

    def _positions(self, links: Ints) -> Ints:
        # Most strategies hand back the very path that they were given.
        if len(links) and links.tobytes() == self._last_edges:
            return self._last
        return self._graph.link_positions(links)

    def _noise(self, delta: float, tau: float) -> Noise:
        return Noise(noise_key(self.seed), self.round, delta, tau)

    def _read(self, positions: Ints) -> Floats:
        costs = np.empty(len(positions))
        read_costs(self._weights, positions, costs)
        return costs

    def _write(self, positions: Ints, costs: Floats) -> None:
        self._answer = None
        if write_costs(self._weights, positions, costs):
            for stage in self._stages:
                for leg in stage:
                    leg.allow_for_lower(self._weights, self._graph.layout.step_heads, positions)
