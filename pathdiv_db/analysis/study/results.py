"""Reading a stored study: its frames, and what is needed to repeat it."""

import shlex
from typing import Any

from psycopg import sql

from pathdiv_db.db.session import Session
from pathdiv_db.methods.labels import PAPER, describe, spell

STUDIES = sql.SQL("SELECT * FROM pathdiv.study_status ORDER BY study_id")
METHOD_LIST = sql.SQL("""
    SELECT method_index, label, method, parameter, parameters
    FROM pathdiv.study_method WHERE study_id = %(study_id)s ORDER BY method_index
""")
# As text, because a column of whole numbers with gaps would pass through floating point.
PAIRS = sql.SQL("""
    SELECT p.pair_index, p.source::text, p.target::text, p.source_snap_m, p.target_snap_m,
        p.seed::text, (SELECT shortest_cost FROM pathdiv.run WHERE run_id = p.run_ids[1]),
        p.routing_s, p.failure
    FROM pathdiv.study_pair p WHERE p.study_id = %(study_id)s ORDER BY p.pair_index
""")
PER_PAIR = sql.SQL("""
    SELECT pair_index, method_index, label, method, parameter, run_id, path_count, diversity,
        entropy, redundancy, mean_cost, shortest_cost, stretch, distinct_paths, ceiling_reached
    FROM pathdiv.study_metrics WHERE study_id = %(study_id)s ORDER BY pair_index, method_index
""")
SUMMARY = sql.SQL("""
    SELECT method, parameter, diversity, entropy, redundancy, mean_cost, shortest_cost,
        distinct_paths, stretch, label, method_index, pairs, diversity_low, diversity_high,
        entropy_low, entropy_high, redundancy_low, redundancy_high, mean_cost_low, mean_cost_high,
        stretch_low, stretch_high
    FROM pathdiv.study_summary WHERE study_id = %(study_id)s ORDER BY method_index
""")
GROWTH = sql.SQL("""
    SELECT method_index, label, method, parameter, k, diversity, entropy, redundancy, mean_cost,
        stretch, distinct_paths
    FROM pathdiv.study_growth WHERE study_id = %(study_id)s ORDER BY method_index, k
""")
PATH_COSTS = sql.SQL("""
    SELECT method_index, label, method, parameter, path_index, cost, stretch, pairs
    FROM pathdiv.study_path_cost WHERE study_id = %(study_id)s ORDER BY method_index, path_index
""")
PATH_COSTS_OF_PAIR = sql.SQL("""
    SELECT method_index, m.label, m.method, m.parameter, c.k AS path_index, c.path_cost AS cost,
        pathdiv._stretch(c.path_cost, r.shortest_cost) AS stretch, 1 AS pairs
    FROM pathdiv.run r
    JOIN pathdiv.study_method m USING (study_id, method_index)
    JOIN pathdiv._study_curve c USING (run_id)
    WHERE study_id = %(study_id)s AND r.pair_index = %(pair)s ORDER BY method_index, c.k
""")
SKYLINE = sql.SQL("""
    SELECT measure, method_index, label, method, parameter, mean_cost, value, on_skyline
    FROM pathdiv.study_skyline WHERE study_id = %(study_id)s ORDER BY measure, method_index
""")
RUNS_OF_PAIR = """
    SELECT m.label, r.run_id
    FROM pathdiv.run r JOIN pathdiv.study_method m USING (study_id, method_index)
    WHERE study_id = %s AND r.pair_index = %s ORDER BY method_index
"""
FAILURES = """
    SELECT pair_index, failure FROM pathdiv.study_pair WHERE study_id = %s AND failure IS NOT NULL
"""
EXAMPLE_PAIR = """
    SELECT pair_index FROM (
        SELECT pair_index, cume_dist() OVER (ORDER BY shortest_cost, pair_index) AS rank
        FROM pathdiv.run WHERE study_id = %s AND method_index = 1
    ) AS pairs WHERE rank >= 0.75 ORDER BY rank LIMIT 1
"""

_PROVENANCE = """
    SELECT json_build_object(
        'study_id', s.study_id, 'created_at', s.created_at,
        'network', json_build_object(
            'name', n.name, 'format', n.format, 'cost_unit', n.cost_unit,
            'attribution', n.attribution, 'vertex_count', n.vertex_count,
            'edge_count', n.edge_count, 'sources', n.sources, 'options', n.options,
            'versions', n.versions),
        'k', s.k, 'growth_k', s.growth_k, 'seed', s.seed, 'engine', s.engine,
        'pairs', (SELECT count(*) FROM pathdiv.study_pair WHERE study_id = s.study_id),
        'random_pairs', s.random_pairs,
        'methods', (
            SELECT json_agg(
                json_build_object('label', label, 'method', method, 'parameters', parameters)
                ORDER BY method_index)
            FROM pathdiv.study_method WHERE study_id = s.study_id),
        'versions', s.versions), s.built_in
    FROM pathdiv.study s JOIN pathdiv.network n USING (network_id) WHERE s.study_id = %s
"""


def provenance(session: Session, study_id: int) -> dict[str, Any]:
    """The data, settings and versions behind a study, and the command that repeats it."""
    [(facts, built_in)] = session.execute(_PROVENANCE, [study_id])
    return {**facts, "command": _command(facts) if built_in else None}


def _command(facts: dict[str, Any]) -> str:
    words = ["--pairs", facts["pairs"] if facts["random_pairs"] else "routed_pairs.csv"]
    words += ["-k", facts["k"], "--seed", facts["seed"]]
    if facts["growth_k"] != facts["k"]:
        words += ["--growth-k", facts["growth_k"]]
    if facts["engine"] != "pgrouting":
        words += ["--engine", facts["engine"]]
    methods = [spell(each["method"], each["parameters"]) for each in facts["methods"]]
    if methods != [spell(each.method, each.parameters) for each in describe(PAPER)]:
        words += [word for method in methods for word in ("--method", method)]
    words += ["--out", f"study-{facts['study_id']}"]
    name = facts["network"]["name"]
    words = [*words, "--", name] if name.startswith("-") else [name, *words]
    return shlex.join(["pathdiv", "study", *map(str, words)])
