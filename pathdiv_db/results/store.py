"""Writing a run to the tables ``run``, ``path`` and ``path_edge``."""

import numpy as np
from psycopg import sql
from psycopg.types.json import Jsonb

from pathdiv_db.db.arrays import copy_columns
from pathdiv_db.db.session import Session
from pathdiv_db.methods.diversify import Outcome

_INSERT_RUN = sql.SQL("""
    INSERT INTO pathdiv.run (
        run_id, network_id, source, target, waypoints, source_snap_m, target_snap_m, changed_links,
        changed_costs, method, parameters, k, seed, shortest_cost, ceiling_reached, engine, pruned,
        note
    ) OVERRIDING SYSTEM VALUE VALUES (
        {run_id}, %(network_id)s, %(source)s, %(target)s, %(waypoints)s, %(source_snap_m)s,
        %(target_snap_m)s, %(changed_links)s, %(changed_costs)s, %(method)s, %(parameters)s, %(k)s,
        %(seed)s, %(shortest_cost)s, %(ceiling_reached)s, %(engine)s, %(pruned)s, %(note)s
    ) RETURNING run_id
""")


def save_run(session: Session, outcome: Outcome, run_id: int | None = None) -> int:
    """Store a run within the caller's transaction, under a new id or one that was set aside."""
    trip = {
        name: list(value) if isinstance(value, tuple) else value
        for name, value in vars(outcome.trip).items()
    }
    values = vars(outcome) | trip | {"parameters": Jsonb(outcome.parameters), "run_id": run_id}
    query = _INSERT_RUN.format(run_id=sql.DEFAULT if run_id is None else sql.Placeholder("run_id"))
    [(stored_id,)] = session.execute(query, values)

    paths = outcome.paths
    indexes = np.arange(1, len(paths) + 1, dtype=np.int32)
    copy_columns(
        session,
        "path",
        {
            "run_id": np.full(len(paths), stored_id, np.int32),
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
            "run_id": np.full(len(links), stored_id, np.int32),
            "path_index": np.repeat(indexes, lengths),
            "seq": (np.arange(1, len(links) + 1) - starts).astype(np.int32),
            "forward": links & 1 == 0,
            "edge_id": links >> 1,
            "cost": np.concatenate([path.costs for path in paths]),
        },
    )
    return int(stored_id)


def save_names(session: Session, run_id: int, names: list[str | None]) -> None:
    """Name the paths of a run that was just stored."""
    session.execute(
        "UPDATE pathdiv.path SET name = (%s::text[])[path_index] WHERE run_id = %s", [names, run_id]
    )
