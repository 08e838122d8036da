"""Writing a run to the tables ``run``, ``path`` and ``path_edge``."""

import numpy as np
from psycopg.types.json import Jsonb

from pathdiv_db.db.arrays import copy_columns
from pathdiv_db.db.session import Session
from pathdiv_db.route.diversify import Outcome

_INSERT_RUN = """
    INSERT INTO pathdiv.run (
        network_id, source, target, waypoints, source_snap_m, target_snap_m, changed_links,
        changed_costs, method, parameters, k, seed, shortest_cost, ceiling_reached, engine, pruned,
        note
    ) VALUES (
        %(network_id)s, %(source)s, %(target)s, %(waypoints)s, %(source_snap_m)s,
        %(target_snap_m)s, %(changed_links)s, %(changed_costs)s, %(method)s, %(parameters)s, %(k)s,
        %(seed)s, %(shortest_cost)s, %(ceiling_reached)s, %(engine)s, %(pruned)s, %(note)s
    ) RETURNING run_id
"""


def save_run(session: Session, outcome: Outcome) -> int:
    """Store a run within the caller's transaction, and return its id."""
    trip = {
        name: list(value) if isinstance(value, tuple) else value
        for name, value in vars(outcome.trip).items()
    }
    values = vars(outcome) | trip | {"parameters": Jsonb(outcome.parameters)}
    [(run_id,)] = session.execute(_INSERT_RUN, values)

    paths = outcome.paths
    indexes = np.arange(1, len(paths) + 1, dtype=np.int32)
    copy_columns(
        session,
        "path",
        {
            "run_id": np.full(len(paths), run_id, np.int32),
            "path_index": indexes,
            "cost": np.array([path.cost for path in paths]),
        },
    )
    lengths = np.array([len(path) for path in paths])
    links = np.concatenate([path.edges for path in paths])
    starts = np.repeat(lengths.cumsum() - lengths, lengths)
    copy_columns(
        session,
        "path_edge",
        {
            "run_id": np.full(len(links), run_id, np.int32),
            "path_index": np.repeat(indexes, lengths),
            "seq": (np.arange(1, len(links) + 1) - starts).astype(np.int32),
            "forward": links & 1 == 0,
            "edge_id": links >> 1,
            "cost": np.concatenate([path.costs for path in paths]),
        },
    )
    return int(run_id)
