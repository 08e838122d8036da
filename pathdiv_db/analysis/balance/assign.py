"""Place a demand on the network, and find its routes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pathdiv_db.analysis.balance.congestion import Links, read_links
from pathdiv_db.analysis.balance.demand import Placed, Unrouted, place_demand, read_demand
from pathdiv_db.analysis.balance.even import EvenSplit, split_evenly
from pathdiv_db.analysis.balance.routes import Routes
from pathdiv_db.analysis.balance.settings import Request
from pathdiv_db.analysis.balance.solve import Problem, Solution, assess, solve
from pathdiv_db.db.connection import Connection
from pathdiv_db.db.session import Session
from pathdiv_db.engines.choice import EngineName, choose_engine
from pathdiv_db.engines.opening import open_pairs
from pathdiv_db.errors import NoRouteError, PathdivError
from pathdiv_db.trips.background import read_background
from pathdiv_db.trips.changes import Changes, read_changes
from pathdiv_db.trips.trip import Trip


@dataclass(frozen=True)
class Assignment:
    """A balance that is not stored yet."""

    request: Request
    engine: EngineName
    changes: Changes
    links: Links
    pairs: list[Trip]
    unrouted: list[Unrouted]
    before: Routes
    solution: Solution


def assign(connection: Connection, session: Session, request: Request) -> Iterator[Assignment]:
    """Do the work inside the caller's transaction, and yield the state after each round."""
    network_id, plan, progress = request.network_id, request.plan, connection.progress
    progress("Placing the trips", 0, None)
    demand = read_demand(session, network_id, request.demand)
    searches = len(demand.trips) * (plan.k if isinstance(plan, EvenSplit) else 1)
    engine = choose_engine(session, network_id, request.engine, searches)
    changes = read_changes(session, network_id, request.avoid, request.costs)
    background = read_background(session, network_id, request.background)
    links = read_links(session, network_id, request.model).given(changes.costs, background)
    links.curves.require_finite(sum(demand.trips.tolist()))
    placed = place_demand(
        session, network_id, demand, changes, request.door_to_door, request.max_snap_m
    )
    if not placed.pairs:
        raise _nothing_to_route(placed)

    progress("Finding the shortest paths", 0, None)
    search = open_pairs(session, engine, placed.pairs, changes, connection.check_deadline)
    shortest = search.cheapest(links.curves.free, np.arange(len(placed.pairs)))
    routable = np.flatnonzero(shortest.sizes)
    if not len(routable):
        raise _nothing_to_route(placed)
    pairs, trips = [placed.pairs[pair] for pair in routable.tolist()], placed.trips[routable]
    before = Routes(search.moves, np.arange(len(pairs)), shortest.take(routable), trips)
    problem = Problem(links.curves, before, search, routable, connection.check_deadline)
    setting = request, engine, changes, links, pairs, placed.unrouted(shortest.sizes > 0), before
    if isinstance(plan, EvenSplit):
        routes = split_evenly(connection, plan, engine, pairs, trips, links.link)
        yield Assignment(*setting, assess(problem, routes))
        return
    for solution in solve(problem, plan):
        yield Assignment(*setting, solution)
        progress(f"Balancing: round {len(solution.gaps)}, gap {solution.gaps[-1]:.1e}", 0, None)


def _nothing_to_route(placed: Placed) -> PathdivError:
    """The first row's error, which most likely is every row's."""
    error = placed.errors.get(0) or NoRouteError(
        "No legal route joins its places.", "One-way streets or a gap in the data may part them."
    )
    return type(error)(
        f"{placed.demand.name} has no trip that can be routed. "
        f"Data row {placed.demand.row[0]}: {error.cause}",
        error.hint,
    )
