"""One balance from start to end: place the demand, find the routes, and hold the outcome."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pathdiv_db.analysis.balance.congestion import Links, Model, read_links
from pathdiv_db.analysis.balance.demand import Demand, Pairs, Placed, Unrouted, place_demand
from pathdiv_db.analysis.balance.even import EvenSplit, split_evenly
from pathdiv_db.analysis.balance.graph import read_graph
from pathdiv_db.analysis.balance.limited import LimitedSearch
from pathdiv_db.analysis.balance.pgrouting import PgRoutingBatch
from pathdiv_db.analysis.balance.routes import Routes
from pathdiv_db.analysis.balance.search import Batch, Search
from pathdiv_db.analysis.balance.solve import Goal, Problem, Solution, assess, solve
from pathdiv_db.db.connection import Connection
from pathdiv_db.db.session import Session
from pathdiv_db.engines.choice import EngineName
from pathdiv_db.errors import NoRouteError, PathdivError


@dataclass(frozen=True)
class Request:
    """What the user asked for, with every argument checked."""

    network_id: int
    demand: Demand
    plan: Goal | EvenSplit
    model: Model
    engine: EngineName
    max_snap_m: float


@dataclass(frozen=True)
class Assignment:
    """A finished balance that is not stored yet."""

    links: Links
    pairs: Pairs
    before: Routes
    solution: Solution
    unrouted: list[Unrouted]


def assign(connection: Connection, session: Session, request: Request) -> Assignment:
    """Do the work, inside the caller's transaction."""
    network_id, plan = request.network_id, request.plan
    check_deadline, progress = connection.check_deadline, connection.progress
    batch = _open_batch(session, request.engine, check_deadline)
    progress("Placing the trips", 0, None)
    links = read_links(session, network_id, request.model)
    links.curves.require_finite(sum(request.demand.trips.tolist()))
    placed = place_demand(session, network_id, request.demand, request.max_snap_m)
    pairs = placed.pairs
    if not len(pairs.trips):
        raise _nothing_to_route(placed)

    progress("Finding the shortest paths", 0, None)
    graph, link = read_graph(session, network_id, links.link, pairs.origin, pairs.destination)
    search = Search(graph, link, len(links.link), batch, check_deadline)
    shortest = search(links.curves.free, np.arange(len(pairs.trips)))
    routable = np.flatnonzero(shortest.sizes)
    if not len(routable):
        raise _nothing_to_route(placed)
    pairs = pairs.take(routable)
    limited = LimitedSearch(graph, link, links.curves.free)
    problem = Problem(
        curves=links.curves,
        shortest=Routes(np.arange(len(routable)), shortest.take(routable), pairs.trips),
        cheapest=lambda costs, some: search(costs, routable[some]),
        within=lambda costs, pair, *bounds: limited(costs, int(routable[pair]), *bounds),
        check_deadline=check_deadline,
        progress=progress,
    )
    if isinstance(plan, Goal):
        solution = solve(problem, plan)
    else:
        routes = split_evenly(connection, plan, request.engine, network_id, pairs, links.link)
        solution = assess(problem, routes)
    return Assignment(links, pairs, problem.shortest, solution, placed.unrouted(shortest.sizes > 0))


def _open_batch(session: Session, engine: str, check_deadline: Callable[[], None]) -> Batch:
    if engine == "memory":
        from pathdiv_db.analysis.balance.memory import MemoryBatch

        return MemoryBatch(check_deadline)
    return PgRoutingBatch(session)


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
