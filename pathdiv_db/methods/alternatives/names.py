"""Naming each route after the roads that set it apart."""

from collections import Counter

from pathdiv_db.db.session import Session
from pathdiv_db.engines.path import Path

_NAMES = """
    SELECT edge_id, name, coalesce(length_m, greatest(cost, reverse_cost)) FROM pathdiv.edge
    WHERE network_id = %s AND edge_id = ANY (%s::bigint[]) AND name <> ''
"""


def name_routes(session: Session, network_id: int, paths: list[Path]) -> list[str | None]:
    """For each route a name such as "via K Street" that no other has; None if roads have none."""
    edge_ids = [set(path.edge_ids.tolist()) for path in paths]
    rows = session.execute(_NAMES, [network_id, list(set().union(*edge_ids))]).fetchall()
    lengths: list[Counter[str]] = [Counter() for _ in paths]
    for edge_id, name, length in sorted(rows):
        for used, on_road in zip(edge_ids, lengths, strict=True):
            if edge_id in used:
                on_road[name] += length

    names: list[str | None] = []
    for on_road in lengths:
        others = [other for other in lengths if other is not on_road]
        # Best is a road that it uses more than any other route does, then more than most do.
        lead = {
            road: (
                max(length - max((other[road] for other in others), default=0), 0),
                length * len(others) - sum(other[road] for other in others),
            )
            for road, length in on_road.items()
        }
        roads = sorted(on_road, key=lead.__getitem__, reverse=True)
        options = [f"via {' and '.join(roads[:count])}" for count in range(1, len(roads[:3]) + 1)]
        options += [f"{option} ({len(names) + 1})" for option in options[:1]]
        names.append(next((option for option in options if option not in names), None))
    return names
