"""From the arguments of one request to its trip."""

from collections.abc import Iterable

from pathdiv_db.db.session import Session
from pathdiv_db.errors import InvalidParameterError
from pathdiv_db.trips.changes import Avoid, Costs, changed_costs
from pathdiv_db.trips.places import Place, locate
from pathdiv_db.trips.trip import Trip


def plan_trip(
    session: Session,
    network_id: int,
    source: Place,
    target: Place,
    waypoints: Iterable[Place] | None,
    avoid: Avoid,
    costs: Costs,
    max_snap_m: float,
) -> Trip:
    """Find the stops, and the costs that differ for this trip."""
    waypoints = () if waypoints is None else waypoints
    places = list(waypoints) if isinstance(waypoints, Iterable) else None
    if places is None or isinstance(waypoints, str) or any(isinstance(p, float) for p in places):
        raise InvalidParameterError(
            "waypoints must be a list of places.", "For one point, write [(lon, lat)]."
        )
    start, start_m = locate(session, network_id, source, max_snap_m)
    end, end_m = locate(session, network_id, target, max_snap_m)
    via = [locate(session, network_id, place, max_snap_m, passing=True)[0] for place in places]
    session.execute(
        "SELECT pathdiv._check_stops(%s, %s::bigint[])", [network_id, [start, *via, end]]
    )
    changes = changed_costs(session, network_id, avoid, costs)
    return Trip(
        network_id, start, end, tuple(via), start_m, end_m, tuple(changes), tuple(changes.values())
    )
