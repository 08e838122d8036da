"""A table of trips in, a stored plan out."""

import hashlib
from collections.abc import Iterator
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np
import pandas as pd

from pathdiv_db import checks
from pathdiv_db.analysis.dispatch import frames, request
from pathdiv_db.analysis.dispatch.dispatcher import Dispatcher, Routed, Vehicle
from pathdiv_db.analysis.dispatch.flows import Flows
from pathdiv_db.analysis.dispatch.settings import Asked, Settings
from pathdiv_db.batch import columns, ledger
from pathdiv_db.batch.routing import MOST_TRIPS, finish
from pathdiv_db.batch.tasks import Task
from pathdiv_db.batch.workers import InThreads, Work, Workers, job_count
from pathdiv_db.db.connection import Connection
from pathdiv_db.db.session import Session
from pathdiv_db.errors import PathdivError
from pathdiv_db.methods.diversify import Outcome, stored_parameters
from pathdiv_db.methods.labels import identity
from pathdiv_db.methods.logit import PathSizeLogit
from pathdiv_db.trips.vehicles import Vehicles, read_vehicles

_AS_PLAN = """
    WITH marked AS (
        UPDATE pathdiv.batch SET dispatched = true, day = %(day)s, utc_offset_s = %(offset)s
        WHERE batch_id = %(id)s AND NOT dispatched RETURNING batch_id
    )
    INSERT INTO pathdiv._plan_request SELECT batch_id, %(request)s FROM marked
"""


def dispatch(
    connection: Connection,
    trips: object,
    asked: Asked,
    window: object,
    scale: float,
    *,
    resume: bool,
) -> int:
    """Route and store all that the plan lacks, and return its id."""
    checks.flags(resume=resume)
    network_id, scale = asked.network_id, checks.number("scale", scale, above=0)
    connection.progress("Reading the trips", 0, None)
    with connection.holding(network_id) as session:
        settings = asked.settle(session)
        vehicles, own, rows = read_vehicles(
            session,
            network_id,
            trips,
            most=MOST_TRIPS,
            window=window,
            scale=scale,
            seed=settings.seed,
        )
        if any(isinstance(place, tuple) for place in (*vehicles.origin, *vehicles.destination)):
            session.execute("SELECT pathdiv._require_geometry(%s, 'place a point')", [network_id])
        own = columns.storable(own, columns.OF_PLANS).take(rows).reset_index(drop=True)
        dispatcher = Dispatcher(connection, session, settings)
    with connection.holding(network_id) as session:
        batch_id = _enter(session, vehicles, own, settings, resume=resume, scale=scale)
    del own
    _complete(connection, batch_id, dispatcher, vehicles, settings)
    finish(connection, batch_id, len(vehicles))
    return batch_id


def _enter(
    session: Session,
    vehicles: Vehicles,
    own: pd.DataFrame,
    settings: Settings,
    *,
    resume: bool,
    scale: float,
) -> int:
    packed, midnight = request.packed(vehicles, settings), vehicles.midnight
    options = {name: getattr(settings, name) for name in ("k", "max_stretch", "max_snap_m")}
    asked = ledger.Request(
        network_id=settings.network_id,
        origin=vehicles.origin,
        destination=vehicles.destination,
        own=own,
        counts=np.ones(len(vehicles)),
        changes=settings.changes,
        method=settings.method.method,
        parameters=stored_parameters(settings.method),
        identity=f"{identity(settings.method)} {midnight} {hashlib.sha256(packed).hexdigest()}",
        options=options
        | {"scale": scale, "door_to_door": True, "background": bool(settings.background)},
        k=1,
        seed=settings.seed,
        engine=settings.engine,
    )
    batch_id, _ = ledger.enter(session, asked, resume=resume)
    offset = None if midnight is None else midnight.utcoffset()
    day = {
        "day": midnight and midnight.date(),
        "offset": None if offset is None else int(offset.total_seconds()),
    }
    session.execute(_AS_PLAN, {"id": batch_id, "request": packed, **day}, binary=True)
    return batch_id


def _complete(
    connection: Connection,
    batch_id: int,
    dispatcher: Dispatcher,
    vehicles: Vehicles,
    settings: Settings,
) -> None:
    """Count the vehicles that are stored, and go on from there.

    Two clients at the same plan find the same routes, and each is stored by whichever is first.
    """
    flows, total = Flows(batch_id, dispatcher.streets), len(vehicles)
    storing, title = ledger.Storing(batch_id, PathSizeLogit(), wait=True), f"Plan {batch_id}"
    with connection.holding(settings.network_id) as session:
        [(done,)] = session.execute(
            "SELECT coalesce(min(trip_index) - 1, %s) FROM pathdiv._pending_trips(%s)",
            [total, batch_id],
        )
        for some in filter(None, frames.journeys(session, batch_id, done)):
            connection.progress(f"{title}, resuming", some[0].number, done)
            for _, depart_s, path in some:
                flows.add(*dispatcher.count(path, depart_s))
            flows.store(session, some[-1].depart_s)

    def routed_chunks() -> Iterator[Work[int]]:
        for chunk in request.chunks(connection, vehicles, settings, done):
            with connection.holding(settings.network_id) as session:
                results = list(zip(chunk, dispatcher.route(session, chunk), strict=True))
                for _, routed in results:
                    if isinstance(routed, Routed):
                        flows.add(routed.links, routed.times_s)
                flows.store(session, chunk[-1].depart_s)
            yield partial(_store, storing, settings, results)

    # Each chunk is stored while the next is routed.
    workers = InThreads(connection, 1) if job_count(connection, None) > 1 else Workers(connection)
    try:
        connection.progress(f"{title}, vehicles", done, total)
        for stored in accumulate(workers.run(routed_chunks())):
            connection.progress(f"{title}, vehicles", done + stored, total)
    finally:
        workers.stop()
    with connection.holding(settings.network_id) as session:
        flows.store(session)


def _store(
    storing: ledger.Storing,
    settings: Settings,
    results: list[tuple[Vehicle, Routed | PathdivError]],
    connection: Connection,
) -> int:
    with connection.holding(settings.network_id) as session:
        claimed = storing.claim(session, [vehicle.number for vehicle, _ in results])
        _keep(session, storing, settings, [each for each in results if each[0].number in claimed])
    return len(results)


def _keep(
    session: Session,
    storing: ledger.Storing,
    settings: Settings,
    results: list[tuple[Vehicle, Routed | PathdivError]],
) -> None:
    common: dict[str, Any] = {
        "method": settings.method.method,
        "parameters": stored_parameters(settings.method),
        "k": 1,
        "seed": None,
        "ceiling_reached": False,
        "engine": settings.engine,
        "pruned": settings.engine == "memory",
        "max_stretch": settings.max_stretch,
    }
    tasks, departures_s, arrivals_s = [], [], []
    for (number, _, depart_s), routed in results:
        if isinstance(routed, PathdivError):
            tasks.append(Task(number, None, failure=f"{routed.cause} {routed.hint}"))
            continue
        path, cost, delay = routed.found
        outcome = Outcome(
            routed.trip, paths=[path], shortest_cost=cost, shortest_delay=delay, **common
        )
        tasks.append(Task(number, routed.trip, outcomes={0: outcome}))
        departures_s.append(depart_s)
        arrivals_s.append(routed.times_s.item(-1))
    storing.keep(session, tasks, depart_s=departures_s, arrive_s=arrivals_s)
