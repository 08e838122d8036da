"""Evaluate a strategy: split each pair's trips evenly over its k paths, blind to congestion."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from pathdiv_db.analysis.balance.demand import Pairs
from pathdiv_db.analysis.balance.routes import Routes
from pathdiv_db.batch.runner import Runner
from pathdiv_db.batch.tasks import Job, Keeper, Task
from pathdiv_db.db.arrays import Ints
from pathdiv_db.db.connection import Connection
from pathdiv_db.db.ragged import Ragged
from pathdiv_db.db.session import Session
from pathdiv_db.engines.choice import EngineName
from pathdiv_db.errors import LimitExceededError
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


class _Returning(Keeper[list[Task]]):
    def keep(self, session: Session, tasks: list[Task]) -> list[Task]:
        return tasks


def split_evenly(
    connection: Connection,
    split: EvenSplit,
    engine: EngineName,
    network_id: int,
    pairs: Pairs,
    links: Ints,
) -> Routes:
    """Run the strategy for every pair."""
    count = len(pairs.trips)
    if count * split.k > MOST_PATHS_IN_ALL:
        raise LimitExceededError(
            f"{count:,} pairs × k = {split.k:,} make more than {MOST_PATHS_IN_ALL:,} paths.",
            "Lower k.",
        )
    ends = zip(pairs.origin.tolist(), pairs.destination.tolist(), strict=True)
    tasks = (
        Task(pair, Trip(network_id, *stops), (split.seed + pair) % 2**63)
        for pair, stops in enumerate(ends)
    )
    owners, steps, trips = [], [], []
    with Runner(connection, Job(network_id, [split.strategy], split.k, engine), count, 1) as runner:
        for chunk in runner.run(tasks, _Returning(), f"Routing with {split.strategy.method}"):
            for task in chunk:
                paths = task.outcomes[0].paths
                for path, repeats in Counter(paths).items():
                    owners.append(task.index)
                    steps.append(path.edges)
                    trips.append(pairs.trips[task.index] * repeats / len(paths))
    sizes = np.array([len(edges) for edges in steps])
    positions = np.searchsorted(links, np.concatenate(steps))
    return Routes(np.array(owners), Ragged(positions, sizes), np.array(trips))
