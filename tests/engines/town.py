"""A town on the equator, where 0.01° is 1,113 m east and 1,106 m north.

    4 --13-- 5 --14-- 6              8 --17-- 9    an island
    |        |        |
    10       11       12
    |        |        |
    1 ---1-- 2 ---2-- 3 --16-> 7     a one-way dead end

Vertex 1 is at (30, 0). The shortest route from 1 to 3 is High Street, at 20.
"""

import pandas as pd

PLACES = {
    **{1: (30.0, 0.0), 2: (30.01, 0.0), 3: (30.02, 0.0), 7: (30.025, 0.0)},
    **{4: (30.0, 0.01), 5: (30.01, 0.01), 6: (30.02, 0.01), 8: (30.05, 0.01), 9: (30.06, 0.01)},
}
ROADS = [
    (1, 1, 2, 10, 10, "High Street"),
    (2, 2, 3, 10, 10, "High Street"),
    (10, 1, 4, 3, 3, "West Lane"),
    (11, 2, 5, 4, 4, "Rua de São João"),
    (12, 3, 6, 2, 2, "East Lane"),
    (13, 4, 5, 10, 10, "Miller's Way"),
    (14, 5, 6, 10, 10, "Miller's Way"),
    (16, 3, 7, 5, -1, None),
    (17, 8, 9, 5, 5, "Island Road"),
]


def load(db, name="town", *, geometry=True):
    edges = pd.DataFrame(ROADS, columns=["id", "source", "target", "cost", "reverse_cost", "name"])
    if geometry:
        edges[["x1", "y1", "x2", "y2"]] = [(*PLACES[a], *PLACES[b]) for _, a, b, *_ in ROADS]
    return db.load(edges, name=name)
