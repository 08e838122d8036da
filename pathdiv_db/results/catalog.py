"""Listing what is stored."""

from psycopg import sql

NETWORKS = sql.SQL("""
    SELECT name, format, vertex_count, edge_count, cost_unit,
        (SELECT count(*) FROM pathdiv.run r WHERE r.network_id = n.network_id) AS run_count,
        loaded_at
    FROM pathdiv.network n ORDER BY name
""")

# Studies and balances store runs by the hundred, and have lists of their own.
RUNS = sql.SQL("""
    SELECT m.*, r.seed, r.created_at
    FROM pathdiv.run r, LATERAL (SELECT * FROM pathdiv.run_metrics WHERE run_id = r.run_id) m
    WHERE r.study_id IS NULL AND r.balance_id IS NULL
        AND (%(network)s::text IS NULL OR r.network_id = pathdiv.network_id(%(network)s))
    ORDER BY r.run_id
""")
