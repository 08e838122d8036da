"""Write a balance to its tables in bulk, with a run for each pair."""

from collections.abc import Mapping

import numpy as np
from psycopg.types.json import Jsonb

from pathdiv_db.analysis.balance.assign import Assignment, Request
from pathdiv_db.analysis.balance.routes import Routes
from pathdiv_db.analysis.balance.solve import Goal
from pathdiv_db.db.arrays import Floats, Ints, copy_columns, fetch_arrays
from pathdiv_db.db.session import Session
from pathdiv_loaders.progress import Progress

_ROUTES_PER_COPY = 2_000

_INSERT_BALANCE = """
    INSERT INTO pathdiv.balance (
        network_id, objective, parameters, engine, pairs, routed_trips, unrouted_trips,
        total_travel_time, total_travel_time_before, lower_bound, gap, converged, rounds,
        round_gaps, round_totals
    ) VALUES (
        %(network_id)s, %(objective)s, %(parameters)s, %(engine)s, %(pairs)s, %(routed_trips)s,
        %(unrouted_trips)s, %(total)s, %(total_before)s, %(lower_bound)s, %(gap)s, %(converged)s,
        %(rounds)s, %(gaps)s, %(totals)s
    ) RETURNING balance_id
"""
_INSERT_RUNS = """
    WITH inserted AS (
        INSERT INTO pathdiv.run (
            balance_id, network_id, engine, method, parameters,
            source, target, source_snap_m, target_snap_m, k, shortest_cost
        )
        SELECT balance_id, network_id, engine, 'balance',
            jsonb_build_object('objective', objective),
            source, target, nullif(source_snap_m, 'NaN'), nullif(target_snap_m, 'NaN'), k, cost
        FROM pathdiv.balance, unnest(
            %(source)b::bigint[], %(target)b::bigint[], %(source_snap_m)b::float8[],
            %(target_snap_m)b::float8[], %(k)b::integer[], %(cost)b::float8[]
        ) AS pair (source, target, source_snap_m, target_snap_m, k, cost)
        WHERE balance_id = %(balance_id)s
        RETURNING run_id, source, target
    )
    SELECT array_send(array_agg(run_id ORDER BY source, target)) FROM inserted
"""
_COPY_UNROUTED = """
    COPY pathdiv.balance_unrouted (balance_id, demand_row, origin, destination, trips, reason)
    FROM STDIN
"""


def save_balance(
    session: Session,
    request: Request,
    parameters: Mapping[str, object],
    result: Assignment,
    progress: Progress,
) -> int:
    """Store a balance within the caller's transaction, and return its id."""
    progress("Storing the balance", 0, None)
    plan, solution, curves = request.plan, result.solution, result.links.curves
    flow, before = (routes.flow(len(curves.free)) for routes in (solution.routes, result.before))
    time, time_before = curves.cost(flow), curves.cost(before)
    [(balance_id,)] = session.execute(
        _INSERT_BALANCE,
        {
            "network_id": request.network_id,
            "objective": plan.objective if isinstance(plan, Goal) else "even",
            "parameters": Jsonb(parameters),
            "engine": request.engine,
            "pairs": len(result.pairs.trips),
            "routed_trips": float(result.pairs.trips.sum()),
            "unrouted_trips": sum(row.trips for row in result.unrouted),
            "total": solution.totals[-1],
            "total_before": float(before @ time_before),
            "lower_bound": solution.lower_bound,
            "gap": solution.gaps[-1],
            "converged": solution.gaps[-1] <= plan.gap if isinstance(plan, Goal) else None,
            "rounds": len(solution.gaps),
            "gaps": solution.gaps,
            "totals": solution.totals,
        },
    )
    used = np.flatnonzero(flow + before)
    link = result.links.link[used]
    edges = {
        "balance_id": np.full(len(used), balance_id, np.int32),
        "edge_id": link >> 1,
        "forward": link & 1 == 0,
        "capacity": curves.capacity[used],
        "flow": flow[used],
        "travel_time": time[used],
        "flow_before": before[used],
        "travel_time_before": time_before[used],
    }
    copy_columns(session, "_balance_edge", edges)
    with session.cursor().copy(_COPY_UNROUTED) as copy:
        for row in result.unrouted:
            copy.write_row((balance_id, *vars(row).values()))
    _save_routes(session, _save_runs(session, balance_id, result), result, time, progress)
    return int(balance_id)


def _save_runs(session: Session, balance_id: int, result: Assignment) -> Ints:
    """Returns the run of each pair."""
    pairs = result.pairs
    columns = {
        "source": pairs.origin,
        "target": pairs.destination,
        "source_snap_m": pairs.origin_snap_m,
        "target_snap_m": pairs.destination_snap_m,
        "k": np.bincount(result.solution.routes.pair),
        "cost": result.before.links.sums(result.links.curves.free),
    }
    values = {name: column.tolist() for name, column in columns.items()}
    (run_ids,) = fetch_arrays(session, _INSERT_RUNS, {"balance_id": balance_id, **values})
    return run_ids


def _save_routes(
    session: Session, run_ids: Ints, result: Assignment, time: Floats, progress: Progress
) -> None:
    routes: Routes = result.solution.routes
    free = result.links.curves.free
    cost = routes.links.sums(free)
    order = np.lexsort((cost, routes.pair))
    place = np.arange(len(order)) - np.searchsorted(routes.pair, routes.pair)
    key = {
        "run_id": run_ids[routes.pair].astype(np.int32),
        "path_index": (place + 1).astype(np.int32),
    }
    copy_columns(session, "path", key | {"cost": cost[order]})
    load = {"trips": routes.trips[order], "travel_time": routes.links.sums(time)[order]}
    copy_columns(session, "_balance_route", key | load)
    for first in range(0, len(order), _ROUTES_PER_COPY):
        progress("Storing the routes", first, len(order))
        steps = routes.links.take(order[first : first + _ROUTES_PER_COPY])
        owner, link = steps.owners, result.links.link[steps.items]
        columns = {
            **{name: values[first + owner] for name, values in key.items()},
            "seq": (np.arange(1, len(link) + 1) - steps.starts[owner]).astype(np.int32),
            "forward": link & 1 == 0,
            "edge_id": link >> 1,
            "cost": free[steps.items],
        }
        copy_columns(session, "path_edge", columns)
