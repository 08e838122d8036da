"""Finding the penalty that buys the most diversity within a budget of detour."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean

import pandas as pd

from pathdiv_db.analysis.study.conduct import nothing_routed, routing_ahead
from pathdiv_db.analysis.study.ledger import Request
from pathdiv_db.analysis.study.request import warn_of
from pathdiv_db.analysis.study.tasks import Errand, Measurement, MeasurePair
from pathdiv_db.batch.workers import Workers, job_count
from pathdiv_db.db.connection import Connection
from pathdiv_db.errors import InvalidParameterError
from pathdiv_db.methods.strategies import PathPenalization

CANDIDATES = (
    *(float(f"{digits}e{power}") for power in range(-6, 0) for digits in range(10, 100)),
    10.0,
)
"""Every p with two significant digits, from 0.00001 to 10."""

_FIRST_P = 0.01
_LONGEST_STEP = 10


@dataclass(frozen=True)
class Trial:
    """One value of p, and its metrics averaged over the pairs."""

    p: float
    diversity: float
    entropy: float
    redundancy: float
    mean_cost: float
    stretch: float

    def within(self, budget: float) -> bool:
        """Whether the paths are on average no more than this share longer than the shortest."""
        return self.stretch <= 1 + budget


def try_penalties(
    connection: Connection,
    request: Request,
    budget: float,
    seed: int,
    *,
    jobs: int | None,
    client: object,
) -> list[Trial]:
    """Search on the same pairs throughout."""
    jobs, progress = job_count(connection, jobs), connection.progress
    if request.k == 1:
        raise InvalidParameterError("One path is the shortest, whatever p is.", "Raise k.")
    with connection.transaction() as session:
        session.execute("SELECT pathdiv._hold_network(%s)", [request.network_id])
        pairs = dict(enumerate(request.drawn_pairs(session, seed), 1))
    failures = {index: pair.failure for index, pair in pairs.items() if pair.failure}
    with (
        Workers(connection, (), min(jobs, len(pairs))) as workers,
        routing_ahead(client, connection, request.network_id) as route_ahead,
    ):

        def attempt(p: float) -> Trial:
            strategy, task = PathPenalization(p), f"Trying p = {p:g}, pairs"
            errands = [
                Errand(index, pair.trip(request.network_id), seed, request.k, request.engine)
                for index, pair in pairs.items()
                if index not in failures
            ]
            measured = []
            progress(task, 0, len(errands))
            tasks = (MeasurePair(each, strategy) for each in route_ahead(errands, [strategy]))
            for measurement in workers.run(tasks):
                measured.append(measurement)
                if measurement.failure:
                    failures[measurement.pair_index] = measurement.failure
                progress(task, len(measured), len(errands))
            if len(failures) == len(pairs):
                raise nothing_routed(failures[1])
            return _averaged(p, measured)

        trials = search(attempt, budget)
    warn_of(failures, request.pair_count)
    return trials


def search(attempt: Callable[[float], Trial], budget: float) -> list[Trial]:
    """Close in on two neighbouring candidates between which the budget runs out.

    The detour grows about as a power of p, so each guess is read off a straight line in logarithms.
    """
    trials: dict[int, Trial] = {}
    low, high = -1, len(CANDIDATES)
    widths, guess = [], _FIRST_P
    while high - low > 1:
        place = min(max(bisect_left(CANDIDATES, guess), low + 1), high - 1)
        trials[place] = trial = attempt(CANDIDATES[place])
        low, high = (place, high) if trial.within(budget) else (low, place)
        if low in trials and high in trials:
            widths.append(high - low)
            # Where the detour jumps, a line guesses badly, and halving must take over.
            stalled = len(widths) > 2 and 2 * widths[-1] > widths[-3]
            guess = _between(trials[low], trials[high], None if stalled else budget)
        else:
            wanted = budget / max(trial.stretch - 1, 1e-12)
            step = min(max(wanted, 1 / wanted, 1.2 ** len(trials)), _LONGEST_STEP)
            guess = trial.p * (step if trial.within(budget) else 1 / step)
    return [trials[place] for place in sorted(trials)]


def best(trials: Sequence[Trial], budget: float) -> Trial:
    """The most diverse trial within the budget; of equals, the one with the least p."""
    allowed = [trial for trial in trials if trial.within(budget)]
    if not allowed:
        raise InvalidParameterError(
            f"Even p = {trials[0].p:.5f} makes the paths longer than the budget allows, "
            f"by a share of {trials[0].stretch - 1:.2g}.",
            "Raise the budget, or lower k.",
        )
    return max(allowed, key=lambda trial: trial.diversity)


def as_frame(trials: Sequence[Trial], budget: float) -> pd.DataFrame:
    """A row per trial."""
    return pd.DataFrame([vars(each) | {"within_budget": each.within(budget)} for each in trials])


def _between(low: Trial, high: Trial, budget: float | None) -> float:
    share = 0.5
    if budget is not None and low.stretch > 1:
        share = math.log(budget / (low.stretch - 1)) / math.log(
            (high.stretch - 1) / (low.stretch - 1)
        )
    return float(low.p * (high.p / low.p) ** share)


def _averaged(p: float, measured: Iterable[Measurement]) -> Trial:
    """Means whose sums are exact, so that the order of the answers does not matter."""
    values: dict[str, list[float]] = {}
    for measurement in measured:
        for name, value in measurement.metrics.items():
            if value is not None:
                values.setdefault(name, []).append(value)
    if "stretch" not in values:
        raise InvalidParameterError(
            "Every pair's shortest path costs 0, so no detour can be measured.", "Give other pairs."
        )
    return Trial(p, **{name: fmean(column) for name, column in values.items()})
