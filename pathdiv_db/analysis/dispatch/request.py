"""What a plan was asked for, kept so that its vehicles can be routed again by another method."""

import json
import zlib
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from pathdiv_db.analysis.dispatch.dispatcher import Vehicle
from pathdiv_db.analysis.dispatch.settings import MANY_SEARCHES, Settings
from pathdiv_db.db.connection import Connection
from pathdiv_db.db.session import Session
from pathdiv_db.engines.choice import AUTO, choose_engine
from pathdiv_db.methods.rules import Rule
from pathdiv_db.methods.strategies import Strategy
from pathdiv_db.trips.changes import Changes
from pathdiv_db.trips.places import Nowhere
from pathdiv_db.trips.vehicles import Vehicles, place_vehicles

_CHUNK = {"memory": 1000, "pgrouting": 250}
"""About a second or two of work, which is all that an interruption can undo."""
_PLACED_AT_ONCE = 8000


def packed(vehicles: Vehicles, settings: Settings) -> bytes:
    """All that the batch's own row does not say."""
    changes = settings.changes
    request = {
        "origin": vehicles.origin,
        "destination": vehicles.destination,
        "depart_s": vehicles.depart_s.tolist(),
        "costs": sorted(changes.costs.items()),
        "area": changes.area and changes.area.hex(),
        "area_links": sorted(changes.area_links),
        "background": sorted(settings.background.items()),
    }
    return zlib.compress(json.dumps(request, default=asdict).encode(), 1)


def read_request(session: Session, plan: Any, method: Rule | Strategy) -> tuple[Vehicles, Settings]:
    """The vehicles of a plan, given by its row, and its settings but for the method and engine."""
    [(stored,)] = session.execute(
        "SELECT request FROM pathdiv._plan_request WHERE batch_id = %s",
        [plan.batch_id],
        binary=True,
    )
    request = json.loads(zlib.decompress(stored))
    origin, destination = (list(map(_place, request[end])) for end in ("origin", "destination"))
    area = request["area"] and bytes.fromhex(request["area"])
    return Vehicles(origin, destination, np.array(request["depart_s"])), Settings(
        network_id=plan.network_id,
        method=method,
        k=plan.options["k"],
        max_stretch=plan.options["max_stretch"],
        changes=Changes(dict(request["costs"]), area, frozenset(request["area_links"])),
        background=dict(request["background"]),
        max_snap_m=plan.options["max_snap_m"],
        seed=plan.seed,
        engine=choose_engine(session, plan.network_id, AUTO, MANY_SEARCHES),
    )


def _place(stored: Any) -> Any:
    if isinstance(stored, dict):
        return Nowhere(**stored)
    return tuple(stored) if isinstance(stored, list) else stored


def chunks(
    connection: Connection, vehicles: Vehicles, settings: Settings, done: int = 0
) -> Iterator[list[Vehicle]]:
    """The vehicles after the first ``done``, placed on the network, some at a time."""
    size = _CHUNK[settings.engine]
    if isinstance(settings.method, Strategy):
        size = max(1, size // settings.k)
    for first in range(done, len(vehicles), _PLACED_AT_ONCE):
        block = slice(first, first + _PLACED_AT_ONCE)
        ends = list(zip(vehicles.origin[block], vehicles.destination[block], strict=True))
        with connection.holding(settings.network_id) as session:
            trips = place_vehicles(
                session, settings.network_id, ends, settings.changes, settings.max_snap_m
            )
        numbers = range(first + 1, first + len(ends) + 1)
        placed = list(map(Vehicle, numbers, trips, vehicles.depart_s[block].tolist()))
        for start in range(0, len(placed), size):
            yield placed[start : start + size]
