"""The metrics straight from their definitions, and runs stored without any routing."""

import math
from collections import Counter
from itertools import combinations

import numpy as np
import pandas as pd

from pathdiv_db.engines.path import Path
from pathdiv_db.methods.diversify import Outcome
from pathdiv_db.results.store import save_run
from pathdiv_db.trips.trip import Trip
from tests.conftest import database_of

# s = 1, a = 2, b = 3, c = 4, t = 5. Edge 5 is drawn from t to c, with a bend, and driven back.
EXAMPLE = pd.DataFrame(
    [
        (1, 1, 2, 1, -1, "First Street", "LINESTRING (10 60, 10.01 60)"),
        (2, 2, 3, 1, -1, "Upper Street", "LINESTRING (10.01 60, 10.02 60.005)"),
        (3, 3, 5, 1, -1, None, "LINESTRING (10.02 60.005, 10.03 60)"),
        (4, 2, 4, 2, -1, "Lower Street", "LINESTRING (10.01 60, 10.02 59.995)"),
        (5, 5, 4, 7, 2, "Back Lane", "LINESTRING (10.03 60, 10.03 59.995, 10.02 59.995)"),
    ],
    columns=["id", "source", "target", "cost", "reverse_cost", "name", "geometry"],
)
EXAMPLE_COSTS = {2: 1, 4: 1, 6: 1, 8: 2, 10: 7, 11: 2}
UPPER, LOWER = [2, 4, 6], [2, 8, 11]


def store(network, paths, costs=EXAMPLE_COSTS, *, shortest=3, method="pp", waypoints=()):
    """A run from vertex 1 to vertex 5 whose paths are these lists of links."""
    outcome = Outcome(
        trip=Trip(network.id, 1, 5, waypoints),
        method=method,
        parameters={"p": 0.5} if method == "pp" else {},
        k=len(paths),
        seed=7,
        paths=[Path(np.array(p), np.array([costs[link] for link in p], float)) for p in paths],
        shortest_cost=shortest,
        ceiling_reached=False,
        engine="pgrouting",
        pruned=True,
    )
    with network._connection.transaction() as session:
        return database_of(network).run(save_run(session, outcome))


def loads(paths):
    return Counter(link for path in paths for link in set(path))


def metrics(paths, costs, shortest):
    n, load = len(paths), loads(paths)
    mean_cost = sum(costs[link] for path in paths for link in path) / n
    worst = max(sum(costs[link] for link in path) for path in paths)
    shared = [sum(costs[link] for link in set(a) & set(b)) for a, b in combinations(paths, 2)]
    return {
        "diversity": sum(costs[link] for link in load) / shortest - 1 if shortest else None,
        "entropy": -sum(count / n * math.log2(count / n) for count in load.values()),
        "redundancy": sum(load.values()) / len(load),
        "mean_cost": mean_cost,
        "shortest_cost": shortest,
        "stretch": mean_cost / shortest if shortest else None,
        "distinct_paths": len(set(map(tuple, paths))),
        "path_count": n,
        "worst_stretch": worst / shortest if shortest else None,
        "mean_overlap": sum(shared) / len(shared) / shortest if shortest and shared else None,
    }


def overlap(first, second, costs):
    cheaper = min(sum(costs[link] for link in path) for path in (first, second))
    return sum(costs[link] for link in set(first) & set(second)) / cheaper if cheaper else math.nan
