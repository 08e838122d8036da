"""The system optimum and the user equilibrium, by column generation.

Each round prices the links by their congestion, searches every pair's cheapest route, adds those
that beat the known ones, and shifts trips. Pricing a link at its travel time leads to the
equilibrium; pricing it at its marginal time leads to the least total time.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pathdiv_db.analysis.balance.congestion import Curves
from pathdiv_db.analysis.balance.limited import Verdict
from pathdiv_db.analysis.balance.routes import Routes
from pathdiv_db.analysis.balance.shift import shift_trips
from pathdiv_db.db.arrays import Floats, Ints
from pathdiv_db.db.ragged import Ragged
from pathdiv_loaders.progress import Progress

Cheapest = Callable[[Floats, Ints], Ragged]
"""Takes link costs and ascending pairs, and returns each pair's cheapest route."""
Within = Callable[[Floats, int, float, float], Verdict]
"""Takes link costs, one pair, the limit on its free-flow time, and the cost to beat."""

_ROUNDING = 1e-12
_DUST = 1e-9
"""A route with a smaller share of its pair's trips counts as unused."""
_BLENDS = 12
_GOLDEN = 0.6180339887498949
_EXACT_WORK = 1_000_000
"""Labels that the exact searches of one round may use: a few seconds."""


@dataclass(frozen=True)
class Problem:
    """Pairs that can all be routed, numbered from 0."""

    curves: Curves
    shortest: Routes
    """Everyone on the free-flow shortest path."""
    cheapest: Cheapest
    within: Within
    check_deadline: Callable[[], None]
    progress: Progress


@dataclass(frozen=True)
class Goal:
    """What to solve for, and when to stop."""

    objective: str
    max_stretch: float | None
    gap: float
    max_rounds: int


@dataclass(frozen=True)
class Solution:
    """The routes in use, and the relative gap and total travel time of each round."""

    routes: Routes
    gaps: list[float]
    totals: list[float]
    lower_bound: float | None


@dataclass(frozen=True)
class _Offer:
    """What a round of searches found."""

    pair: Ints
    links: Ragged
    price: Floats
    """For every pair, the cost of the cheapest route that is allowed and now known."""
    floor: Floats
    """For every pair, a cost that no allowed route is below."""


def solve(problem: Problem, goal: Goal) -> Solution:
    """Improve on everyone-on-the-shortest-path until the gap or the last round is reached."""
    curves = problem.curves.marginal() if goal.objective == "system" else problem.curves
    routes, demand = problem.shortest, problem.shortest.trips
    gaps: list[float] = []
    totals: list[float] = []
    bound = 0.0
    limit = np.full(len(demand), np.inf)
    if goal.max_stretch is not None:
        limit = routes.links.sums(curves.free) * goal.max_stretch * (1 + _ROUNDING)
    while True:
        so_far = f", gap {gaps[-1]:.1e}" if gaps else ""
        problem.progress(f"Balancing: round {len(gaps) + 1}{so_far}", 0, None)
        flow = routes.flow(len(curves.free))
        cost = curves.cost(flow)
        price = routes.links.sums(cost)
        offer = _search(problem, cost, routes.least(price), limit, len(gaps))
        if goal.max_stretch is not None and _gap(routes, price, offer.price) <= goal.gap:
            offer = _searched_exactly(problem, cost, limit, offer, goal.gap * float(flow @ cost))
        gaps.append(_gap(routes, price, offer.price))
        totals.append(float(flow @ problem.curves.cost(flow)))
        bound = max(bound, totals[-1] - float(flow @ cost - demand @ offer.floor))
        if gaps[-1] <= goal.gap or len(gaps) >= goal.max_rounds:
            used = routes.take(np.flatnonzero(routes.trips))
            floor = min(bound, totals[-1]) if goal.objective == "system" else None
            return Solution(used, gaps, totals, floor)
        kept = (routes.trips > 0) | (price <= offer.price[routes.pair] * (1 + 10 * gaps[-1]))
        routes = routes.take(np.flatnonzero(kept)).extended(offer.pair, offer.links)
        wanted = max(0.02 * min(gaps), 0.1 * goal.gap)
        routes = _swept(shift_trips(routes, curves, wanted, problem.check_deadline), demand)


def assess(problem: Problem, routes: Routes) -> Solution:
    """Measure how far given routes are from the system optimum."""
    flow = routes.flow(len(problem.curves.free))
    cost = problem.curves.marginal().cost(flow)
    price = routes.links.sums(cost)
    unlimited = np.full(len(problem.shortest.trips), np.inf)
    gap = _gap(routes, price, _search(problem, cost, routes.least(price), unlimited, 0).price)
    total = float(flow @ problem.curves.cost(flow))
    return Solution(routes, [gap], [total], max(0.0, total - gap * float(flow @ cost)))


def _gap(routes: Routes, price: Floats, least: Floats) -> float:
    paid = float(routes.trips @ price)
    return float(routes.trips @ (price - least[routes.pair])) / paid if paid else 0.0


def _swept(routes: Routes, demand: Floats) -> Routes:
    """Without crumbs of trips, and with each pair's adding up to its demand again."""
    trips = np.where(routes.trips > _DUST * demand[routes.pair], routes.trips, 0)
    return replace(routes, trips=trips * (demand / np.bincount(routes.pair, trips))[routes.pair])


def _search(
    problem: Problem, cost: Floats, known: Floats, limit: Floats, round_number: int
) -> _Offer:
    """Look for routes that are cheaper than the known ones, and within the stretch limit.

    Finding the cheapest route under a limit is NP-hard. So a pair whose cheapest route is too
    long is searched again, with the cost blended ever more with the free-flow time. Each such
    search also proves a floor, as in Lagrangian relaxation.
    """
    free = problem.curves.free
    price, floor = known.copy(), np.zeros(len(known))
    pairs, weight = np.arange(len(known)), 1.0
    better: list[Ints] = []
    links: list[Ragged] = []
    for blend in range(_BLENDS):
        problem.check_deadline()
        found = problem.cheapest(weight * cost + (1 - weight) * free, pairs)
        paid, length = found.sums(cost), found.sums(free)
        allowed = length <= limit[pairs]
        proven = paid + (length - limit[pairs]) * (1 / weight - 1) if blend else paid
        floor[pairs] = np.maximum(floor[pairs], proven)
        wins = np.flatnonzero(allowed & (paid < price[pairs] * (1 - _ROUNDING)))
        price[pairs[wins]] = paid[wins]
        better.append(pairs[wins])
        links.append(found.take(wins))
        pairs = pairs[~allowed & (paid < price[pairs])]
        if not len(pairs):
            break
        # Each round tries other blends than the rounds before it.
        weight = 0.5 ** (blend + 1 - round_number * _GOLDEN % 1)
    return _Offer(np.concatenate(better), Ragged.joined(links), price, np.minimum(floor, price))


def _searched_exactly(
    problem: Problem, cost: Floats, limit: Floats, offer: _Offer, tolerance: float
) -> _Offer:
    """Settle the pairs that may gain most from a route which the blends have missed."""
    price, floor = offer.price.copy(), offer.floor.copy()
    doubt = problem.shortest.trips * (price - floor)
    rising = np.argsort(doubt, kind="stable")
    better, links, work = [offer.pair], [offer.links], 0
    for pair in rising[doubt[rising].cumsum() > tolerance][::-1].tolist():
        problem.check_deadline()
        verdict = problem.within(
            cost, pair, float(limit[pair]), float(price[pair]) * (1 - _ROUNDING)
        )
        floor[pair] = max(floor[pair], verdict.floor)
        if verdict.links is not None:
            price[pair] = verdict.floor
            better.append(np.array([pair]))
            links.append(Ragged(verdict.links, np.array([len(verdict.links)])))
        work += verdict.work
        if work > _EXACT_WORK:
            break
    return _Offer(np.concatenate(better), Ragged.joined(links), price, np.minimum(floor, price))
