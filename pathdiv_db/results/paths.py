"""A run's paths as plain records."""

from typing import Any

from psycopg import sql

from pathdiv_db.db.session import Session

PATHS = sql.SQL("""
    SELECT p.path_index, p.cost, w.length_m, pathdiv._stretch(p.cost, r.shortest_cost) AS stretch,
        r.source || w.vertices AS vertices, w.edges, w.forward
    FROM pathdiv._first_paths(%(run_id)s, %(k)s) AS last
    JOIN pathdiv.run r ON r.run_id = %(run_id)s
    JOIN pathdiv.path p ON p.run_id = r.run_id AND p.path_index <= last
    CROSS JOIN LATERAL (
        SELECT CASE WHEN every(length_m IS NOT NULL) THEN sum(length_m) END AS length_m,
            array_agg(head) AS vertices, array_agg(edge_id) AS edges, array_agg(forward) AS forward
        FROM (
            SELECT s.edge_id, s.forward, e.length_m,
                CASE WHEN s.forward THEN e.target ELSE e.source END AS head
            FROM pathdiv.path_edge s, LATERAL (
                -- The limit keeps this a look-up: a join could scan the network for every path.
                SELECT * FROM pathdiv.edge
                WHERE (network_id, edge_id) = (r.network_id, s.edge_id) LIMIT 1
            ) AS e
            WHERE (s.run_id, s.path_index) = (p.run_id, p.path_index)
            ORDER BY s.seq
        ) AS step
    ) AS w
    ORDER BY p.path_index
""")


def path_records(session: Session, run_id: int) -> list[dict[str, Any]]:
    """Each path's ``cost``, ``length_m``, ``vertices`` and ``edges``, in the order found."""
    rows = session.execute(PATHS, {"run_id": run_id, "k": None}, binary=True)
    return [
        {"cost": cost, "length_m": length_m, "vertices": vertices, "edges": edges}
        for _, cost, length_m, _, vertices, edges, _ in rows
    ]
