"""How the junction at its end limits what a road can carry."""

from dataclasses import dataclass

import numpy as np

from pathdiv_db.db.arrays import Bools, Floats, Ints, fetch_arrays
from pathdiv_db.db.session import Session

AT_SIGNAL, GIVING_WAY, WITH_PRIORITY = 0.25, 0.25, 0.5
"""The shares of a road's capacity that pass a junction."""

_ENDS = """
    SELECT array_send(array_agg(head ORDER BY link)), array_send(array_agg(signal ORDER BY link))
    FROM (
        SELECT d.link, d.head,
            v.signal AND coalesce(d.link = ANY (v.signal_links), true) AS signal
        FROM pathdiv.edge e, LATERAL (VALUES
            (pathdiv.link(edge_id, true), e.cost, target),
            (pathdiv.link(edge_id, false), reverse_cost, source)
        ) d (link, cost, head)
        JOIN pathdiv.vertex v ON (v.network_id, v.vertex_id) = (%(id)s, d.head)
        WHERE e.network_id = %(id)s AND d.cost >= 0
    ) AS links
"""


@dataclass(frozen=True)
class Junctions:
    """A value for each open direction of an edge, in order of its number."""

    signal: Bools
    """Whether signals stop it at its end."""
    capacity: Floats


def limit_by_junctions(session: Session, network_id: int, capacity: Floats) -> Junctions:
    """Lower the capacities of a network's links to what the junctions at their ends let pass."""
    head, signal = fetch_arrays(session, _ENDS, {"id": network_id})
    junction: Ints = np.unique(head, return_inverse=True)[1]
    largest = np.zeros(len(head))
    np.maximum.at(largest, junction, capacity)
    signal = signal.astype(bool)
    share = np.select(
        [signal, capacity < largest[junction]], [AT_SIGNAL, GIVING_WAY], WITH_PRIORITY
    )
    return Junctions(signal, capacity * share)
