"""Move trips between the routes that are known, until no pair gains by a change.

Each pair's busiest route is its base, and the unknowns are the trips on its other routes. Only
the links where a route differs from its base matter, which makes one evaluation cheap. The sum of
the curves' integrals is convex in these unknowns and least at the equilibrium, and L-BFGS-B
minimises it for all pairs together.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import Bounds, minimize
from scipy.sparse import csr_array

from pathdiv_db.analysis.balance.congestion import Curves
from pathdiv_db.analysis.balance.routes import Routes
from pathdiv_db.db.arrays import Floats, Ints

_PASSES = 12
"""How often the bases and the scaling may be chosen anew."""
_STEPS = 30
"""Steps of L-BFGS-B in one pass."""


def shift_trips(routes: Routes, curves: Curves, gap: float, check: Callable[[], None]) -> Routes:
    """Bring the relative gap among these routes down to ``gap``, or as far as the passes allow."""
    flow = routes.flow(len(curves.free))
    free = np.flatnonzero(np.bincount(routes.pair)[routes.pair] > 1)
    if not len(free):
        return routes
    choices = routes.take(free)
    _, pair = np.unique(choices.pair, return_inverse=True)
    uses = choices.links.matrix(len(flow))
    uses.sum_duplicates()
    trips = choices.trips
    for _ in range(_PASSES):
        check()
        cost = curves.cost(flow)
        price = np.asarray(uses @ cost)
        if trips @ (price - choices.least(price)[pair]) <= gap * (flow @ cost):
            break
        trips, flow = _one_pass(uses, pair, trips, flow, curves)
    all_trips = routes.trips.copy()
    all_trips[free] = trips
    return replace(routes, trips=all_trips)


def _one_pass(
    uses: "csr_array[np.float64]", pair: Ints, trips: Floats, flow: Floats, curves: Curves
) -> tuple[Floats, Floats]:
    """The new trips of the routes, and the new flow of the links."""
    base = np.lexsort((-trips, pair))[np.flatnonzero(np.diff(pair, prepend=-1))]
    others = np.setdiff1d(np.arange(len(pair)), base, assume_unique=True)
    pair = pair[others]
    detours = uses[others] - uses[base[pair]]
    links = np.flatnonzero(np.bincount(detours.indices, minlength=len(flow)))
    detours = detours[:, links]
    curves, start = curves.take(links), flow[links]

    # Sharing the base out beforehand turns "no more than it has" into simple bounds.
    spare = (trips[base] / np.bincount(pair))[pair]
    span = trips[others] + spare
    cost = curves.cost(start)
    # A curve is flat where it is empty, so its slope is taken a little further on.
    slope = curves.slope(start + 0.1 * np.minimum(curves.capacity, span.mean()))
    bend = np.maximum(np.asarray(abs(detours) @ slope), abs(np.asarray(detours @ cost)) / span)
    unit = np.maximum(bend, 1e-12 * bend.max()) ** -0.5
    area = curves.area(start, cost)
    gains = detours.T

    def objective(moved: Floats) -> tuple[float, Floats]:
        now = np.maximum(start + gains @ (moved * unit), 0)
        cost = curves.cost(now)
        return float((curves.area(now, cost) - area).sum()), (detours @ cost) * unit

    low = -trips[others] / unit
    found = minimize(
        objective,
        np.zeros(len(others)),
        jac=True,
        method="L-BFGS-B",
        bounds=Bounds(low, spare / unit),
        options={"maxiter": _STEPS, "maxcor": 5, "ftol": 0, "gtol": 0},
    )
    moved = np.where(found.x <= low, -trips[others], found.x * unit)
    trips, flow = trips.copy(), flow.copy()
    trips[others] += moved
    trips[base] -= np.bincount(pair, moved)
    flow[links] = np.maximum(start + gains @ moved, 0)
    return np.maximum(trips, 0), flow
