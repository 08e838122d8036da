"""The search between two stops, and the potential that it keeps from round to round."""

import math
from typing import NamedTuple

import numpy as np

from pathdiv_db.db.arrays import Floats, Ints
from pathdiv_db.engines.memory import search
from pathdiv_db.engines.memory.graph import MemoryGraph
from pathdiv_db.engines.memory.groups import Groups
from pathdiv_db.engines.memory.layout import Roadmap
from pathdiv_db.engines.memory.loops import without_needless_loops
from pathdiv_db.engines.memory.search import Labels
from pathdiv_db.engines.memory.weights import Weights

_SURVEY_SIZE = 3.0
"""Each side of a survey makes this many times the scans of the search before it."""
_ROUNDING = 1e-15
"""A step that weighs no more than this share of a route may be part of a free loop."""
_TALLEST = 8.0
"""Heights beyond this many times the route's cost would add to the rounding error."""


class Route(NamedTuple):
    """The way to a stop from the start of the trip."""

    cost: float
    links: Ints
    """Positions in the graph's arrays."""


class Leg:
    """From any of some nodes to any of some others.

    As costs rise, the potential tells less and searches grow. When one costs more than the
    average round since the last survey, that survey included, it is time for the next.
    """

    def __init__(
        self,
        graph: MemoryGraph,
        roads: Roadmap,
        labels: Labels,
        starts: list[int],
        ends: list[int],
        *,
        guided: bool,
    ) -> None:
        self._roads, self._labels, self._guided = roads, labels, guided
        self._graph, self._starts, self._ends = graph, starts, ends
        rank = graph.layout.rank
        self._seeds = np.concatenate([2 * rank[starts], 2 * rank[ends] + 1])
        self._head_starts = np.zeros(len(self._seeds))
        self._links = np.empty(1024, np.int64)
        self._height = np.zeros(len(roads.near_stop) // 2)
        self._tallest = 0.0
        self._calm: tuple[Floats, float] | None = None
        self._share: float | None = None
        self._rounds = self._work = 0
        self._first = True

    def extend(self, weights: Weights, before: list[Route] | None) -> Route | None:
        """The cheapest way to an end, given the way to each start; None if there is none."""
        if before is not None:
            self._head_starts[: len(before)] = [route.cost for route in before]
        cost, meeting, work = self._meet(weights, self._height)
        if self._tallest > _TALLEST * cost:
            self._height.fill(0.0)
            self._tallest, self._share = 0.0, None
            cost, meeting, work = self._meet(weights, self._height)
        if cost == math.inf:
            return None
        links, start, lightest = self._trace(weights, meeting)
        if lightest <= _ROUNDING * cost:
            links = without_needless_loops(self._graph, self._starts[start], self._ends, links)
        if self._guided and self._survey_is_due(work):
            self._work, tallest = self._survey(weights, self._height, cost, work)
            self._rounds, self._tallest, self._share = 0, max(self._tallest, tallest), None
        if before is not None:
            links = np.concatenate([before[start].links, links])
        return Route(cost, links)

    def allow_for_lower(self, weights: Weights, heads: Groups, links: Ints) -> None:
        """Keep the potential valid now that these links may be cheaper."""
        if self._tallest:
            lowest = search.lower(self._roads, weights, self._labels, self._height, heads, links)
            self._tallest, self._share = max(self._tallest, -lowest), None

    def allow_for_share(self, original: Weights, share: float) -> None:
        """Take a potential that holds wherever costs are at least this share of the original."""
        if self._calm is None:
            height = np.zeros(len(self._height))
            cost, _, work = self._meet(original, height)
            self._calm = height, self._survey(original, height, cost, work)[1]
        if share != self._share:
            np.multiply(self._calm[0], share, out=self._height)
            self._tallest, self._share = share * self._calm[1], share
        self._rounds = self._work = 0
        self._first = True

    def _survey_is_due(self, work: int) -> bool:
        first, self._first = self._first, False
        if first:
            return False
        self._rounds += 1
        self._work += work
        return work * self._rounds >= self._work

    def _meet(self, weights: Weights, height: Floats) -> tuple[float, int, int]:
        return search.meet(
            self._roads, weights, self._labels, height, self._seeds, self._head_starts, self._guided
        )

    def _survey(
        self, weights: Weights, height: Floats, cost: float, work: int
    ) -> tuple[int, float]:
        most = int(_SURVEY_SIZE * work)
        return search.survey(self._roads, weights, self._labels, height, most, cost)

    def _trace(self, weights: Weights, meeting: int) -> tuple[Ints, int, float]:
        """The links of the route, which of the starts it takes, and its lightest step."""
        count, slot, lightest = search.trace(weights, self._labels, meeting, self._links)
        if count > len(self._links):
            self._links = np.empty(2 * count, np.int64)
            return self._trace(weights, meeting)
        return self._links[:count].copy(), self._seeds.tolist().index(slot), lightest
