"""A table of trips in, a stored batch out."""

import warnings

from pathdiv_db import checks
from pathdiv_db.batch import columns, ledger
from pathdiv_db.batch.runner import Runner, engine_for
from pathdiv_db.batch.tasks import Job
from pathdiv_db.db.connection import Connection
from pathdiv_db.engines.choice import EngineChoice
from pathdiv_db.errors import LimitExceededError, PathdivWarning
from pathdiv_db.methods.diversify import PathFilter, stored_parameters
from pathdiv_db.methods.labels import identity
from pathdiv_db.methods.logit import PathSizeLogit
from pathdiv_db.methods.strategies import Strategy
from pathdiv_db.trips.changes import Avoid, Costs, read_changes
from pathdiv_db.trips.table import TripSource, read_trips

MOST_TRIPS = 1_000_000
MOST_PATHS_IN_ALL = 20_000_000

_UNROUTED = """
    SELECT count(*) OVER (), trip_id, reason FROM pathdiv.batch_trip
    WHERE batch_id = %s AND reason IS NOT NULL ORDER BY trip_index LIMIT 1
"""


def route_many(
    connection: Connection,
    network_id: int,
    trips: TripSource,
    strategy: Strategy,
    k: int,
    *,
    wanted: PathFilter,
    logit: PathSizeLogit,
    door_to_door: bool,
    max_snap_m: float,
    avoid: Avoid,
    costs: Costs,
    seed: int | None,
    engine: EngineChoice,
    jobs: int | None,
    client: object,
    resume: bool,
) -> int:
    """Route and store all that the batch lacks, and return its id."""
    checks.flags(door_to_door=door_to_door, resume=resume)
    options = {
        "distinct": wanted.distinct,
        "max_stretch": wanted.max_stretch and float(wanted.max_stretch),
        "beta": float(logit.beta),
        "theta": float(logit.theta),
        "door_to_door": door_to_door,
        "max_snap_m": checks.number("max_snap_m", max_snap_m, above=0),
    }
    connection.progress("Reading the trips", 0, None)
    with connection.holding(network_id) as session:
        table = read_trips(
            session,
            network_id,
            trips,
            most=MOST_TRIPS,
            spread="whole trips",
            gaps=True,
            keep_all=True,
        )
        if len(table) * k > MOST_PATHS_IN_ALL:
            raise LimitExceededError(
                f"{len(table):,} trips × k = {k:,} make more than {MOST_PATHS_IN_ALL:,} paths.",
                "Lower k, or split the table.",
            )
        if any(isinstance(place, tuple) for place in (*table.origin, *table.destination)):
            session.execute("SELECT pathdiv._require_geometry(%s, 'place a point')", [network_id])
        request = ledger.Request(
            network_id=network_id,
            origin=table.origin,
            destination=table.destination,
            own=columns.storable(table.own_columns()),
            counts=table.counts(),
            changes=read_changes(session, network_id, avoid, costs),
            method=strategy.method,
            parameters=stored_parameters(strategy),
            identity=identity(strategy),
            options=options,
            k=k,
            seed=None if seed is None else checks.seed(seed),
            engine=engine_for(session, network_id, engine, client, len(table) * k),
        )
    job = Job(network_id, [strategy], k, request.engine, wanted)
    with Runner(connection, job, len(table), jobs, client) as runner:
        with connection.holding(network_id) as session:
            batch_id, seed = ledger.enter(session, request, resume=resume)
        runner.complete(ledger.Trips(request, batch_id, seed, logit), f"Batch {batch_id}, trips")
    finish(connection, batch_id, len(table))
    return batch_id


def finish(connection: Connection, batch_id: int, trip_count: int) -> None:
    """Add up the load of a batch whose trips are all done, and warn of those without a route."""
    connection.progress("Adding up the load", 0, None)
    with connection.transaction() as session:
        session.execute("SELECT pathdiv._finish_batch(%s)", [batch_id])
        unrouted = session.execute(_UNROUTED, [batch_id]).fetchall()
    for count, trip_id, reason in unrouted:
        warnings.warn(
            f"{count:,} of {trip_count:,} trips could not be routed, and "
            f"{'is' if count == 1 else 'are'} listed as unrouted. Trip {trip_id}: {reason}",
            PathdivWarning,
            stacklevel=4,
        )
