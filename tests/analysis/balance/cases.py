"""Networks whose balance can be worked out by hand."""

import pandas as pd

ENGINES = ("pgrouting", "memory")


def linear(*roads):
    """One-way edges (source, target, a, s) that take a + s × flow, with ids from 1."""
    rows = [(*ends, a, a / s if s else 1000, 1 if s else 0, 1) for *ends, a, s in roads]
    columns = ["source", "target", "cost", "capacity", "bpr_b", "bpr_power"]
    return pd.DataFrame(rows, columns=columns)


def demand(*rows):
    return pd.DataFrame(rows, columns=["origin", "destination", "trips"])


def flows(result, column="flow"):
    """The value for each edge that is used before or after, in a one-way network."""
    return result.edges().set_index("edge_id")[column].to_dict()


PIGOU = linear((1, 2, 1, 0.01), (1, 2, 2, 0))
BRAESS = linear((1, 3, 1, 10), (1, 4, 51, 1), (3, 2, 51, 1), (4, 2, 1, 10), (3, 4, 10, 1))
THREE_ROADS = linear((1, 2, 10, 0.1), (1, 2, 12, 0.1), (1, 2, 20, 0.1))

# Pigou's two roads on a map: 1 to 2 directly, or by way of 3. Vertices 8 and 9 are an island.
TOWN = linear((1, 2, 1, 0.01), (1, 3, 1, 0), (2, 3, 1, 0), (8, 9, 1, 0)).assign(
    reverse_cost=[1, 1, 1, 1],
    name=["=High Street", "Rue de l'Été", None, None],
    geometry=[
        "LINESTRING (10 50, 10.01 50)",
        "LINESTRING (10 50, 10.005 50.005)",
        "LINESTRING (10.01 50, 10.008 50.004, 10.005 50.005)",
        "LINESTRING (10.02 50.01, 10.03 50.01)",
    ],
)
