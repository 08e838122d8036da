"""Evaluate a strategy: split each pair's trips evenly over its k paths, blind to congestion."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from pathdiv_db.analysis.balance.demand import Pairs
from pathdiv_db.analysis.balance.routes import Routes
from pathdiv_db.analysis.balance.solve import Problem
from pathdiv_db.db.arrays import Ints
from pathdiv_db.db.ragged import Ragged
from pathdiv_db.errors import LimitExceededError
from pathdiv_db.methods.diversify import Engine, diversify
from pathdiv_db.methods.strategies import Strategy
from pathdiv_db.trips.trip import Trip

MOST_PATHS_IN_ALL = 5_000_000


@dataclass(frozen=True)
class EvenSplit:
    """Which paths to split over. A path that is found again gets another share."""

    strategy: Strategy
    k: int
    seed: int
    """Pair i, in order of origin and destination, draws its noise from ``seed + i``."""


def split_evenly(
    problem: Problem, split: EvenSplit, engine: Engine, network_id: int, pairs: Pairs, links: Ints
) -> Routes:
    """Run the strategy for one pair after another."""
    count = len(pairs.trips)
    if count * split.k > MOST_PATHS_IN_ALL:
        raise LimitExceededError(
            f"{count:,} pairs × k = {split.k:,} make more than {MOST_PATHS_IN_ALL:,} paths.",
            "Lower k.",
        )
    task = f"Routing with {split.strategy.method}"
    owners, steps, trips = [], [], []
    for pair in range(count):
        problem.check_deadline()
        problem.progress(task, pair, count)
        trip = Trip(network_id, int(pairs.origin[pair]), int(pairs.destination[pair]))
        paths = diversify(engine, trip, split.strategy, split.k, (split.seed + pair) % 2**63).paths
        for path, repeats in Counter(paths).items():
            owners.append(pair)
            steps.append(path.edges)
            trips.append(pairs.trips[pair] * repeats / len(paths))
    sizes = np.array([len(edges) for edges in steps])
    positions = np.searchsorted(links, np.concatenate(steps))
    return Routes(np.array(owners), Ragged(positions, sizes), np.array(trips))
