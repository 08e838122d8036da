"""A small town for the tests of studies, and ways to compare what they store."""

import random

import pandas as pd
import psycopg

import pathdiv_db as pdv

SIDE = 7
ISLAND = 1000
CUL_DE_SAC = 2000
METHODS = [
    pdv.KShortestPaths(),
    pdv.GraphRandomization(delta=0.3),
    pdv.PathPenalization(0.2),
    pdv.DisjointPenalization(),
]

_TABLES = {
    "study_method": "*",
    "study_pair": "study_id, pair_index, source, target, seed, run_ids, failure",
    "run": "run_id, (to_jsonb(t) - 'created_at')::text",
    "path": "*",
    "path_edge": "*",
    "study_metrics": "*",
    "study_summary": "*",
    "study_growth": "*",
    "study_path_cost": "*",
    "study_skyline": "*",
}


def roads():
    """A grid whose whole-number costs often tie, an island, and a road that only leads out."""
    chance = random.Random(5)

    def road(source, target, start, end, two_way=True):
        cost = chance.randint(10, 14)
        ends = {"x1": 24.9 + start[0] / 500, "y1": 60.1 + start[1] / 1000}
        ends |= {"x2": 24.9 + end[0] / 500, "y2": 60.1 + end[1] / 1000}
        back = cost if two_way else -1
        return {"source": source, "target": target, "cost": cost, "reverse_cost": back} | ends

    rows = [
        road(1 + x + SIDE * y, 1 + x + dx + SIDE * (y + dy), (x, y), (x + dx, y + dy))
        for x in range(SIDE)
        for y in range(SIDE)
        for dx, dy in ((1, 0), (0, 1))
        if x + dx < SIDE and y + dy < SIDE
    ]
    rows.append(road(ISLAND, ISLAND + 1, (9, 0), (9, 1)))
    rows.append(road(1, CUL_DE_SAC, (0, 0), (-1, 0), two_way=False))
    return pd.DataFrame(rows).rename_axis("id").reset_index()


def stored(dsn):
    """Every row that studies have stored or give, ids and all, but for the times."""
    with psycopg.connect(dsn) as session:
        tables = {
            table: sorted(session.execute(f"SELECT {columns} FROM pathdiv.{table} t"), key=repr)
            for table, columns in _TABLES.items()
        }
    assert all(tables.values())
    return tables


def one(dsn, query, *values):
    with psycopg.connect(dsn) as session:
        return session.execute(query, values).fetchone()[0]
