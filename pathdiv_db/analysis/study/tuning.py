"""Finding the penalty that buys the most diversity within a budget of detour."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields
from statistics import fmean

import pandas as pd

from pathdiv_db.analysis.study.ledger import Request
from pathdiv_db.analysis.study.request import nothing_routed, warn_of
from pathdiv_db.batch.runner import Runner
from pathdiv_db.batch.tasks import Job, Keeper, Task
from pathdiv_db.db.connection import Connection
from pathdiv_db.db.session import Session
from pathdiv_db.errors import InvalidParameterError
from pathdiv_db.methods.strategies import PathPenalization
from pathdiv_db.results.metrics import Metrics, read_metrics
from pathdiv_db.results.store import save_run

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


class _Measuring(Keeper[tuple[list[Metrics], dict[int, str]]]):
    """The runs are stored and rolled back, because the metrics are defined on the tables."""

    def keep(self, session: Session, tasks: list[Task]) -> tuple[list[Metrics], dict[int, str]]:
        with session.transaction(force_rollback=True):
            run_ids = [save_run(session, task.outcomes[0]) for task in tasks if not task.failure]
            metrics = [read_metrics(session, run_id) for run_id in run_ids]
        return metrics, {task.index: task.failure for task in tasks if task.failure}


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
    if request.k == 1:
        raise InvalidParameterError("One path is the shortest, whatever p is.", "Raise k.")
    with connection.holding(request.network_id) as session:
        pairs = dict(enumerate(request.drawn_pairs(session, seed), 1))
    failures = {index: pair.failure for index, pair in pairs.items() if pair.failure}
    job = Job(request.network_id, [PathPenalization()], request.k, request.engine)
    with Runner(connection, job, len(pairs), jobs, client) as runner:

        def attempt(p: float) -> Trial:
            tasks = [
                Task(index, pair.trip(request.network_id), seed)
                for index, pair in pairs.items()
                if index not in failures
            ]
            title, measured = f"Trying p = {p:g}, pairs", []
            for metrics, failed in runner.run(
                tasks, _Measuring(), title, count=len(tasks), strategies=[PathPenalization(p)]
            ):
                measured += metrics
                failures.update(failed)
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


def _averaged(p: float, measured: Iterable[Metrics]) -> Trial:
    """Means whose sums are exact, so that the order of the answers does not matter."""
    values: dict[str, list[float]] = {}
    for metrics in measured:
        for name in (field.name for field in fields(Trial)[1:]):
            if (value := getattr(metrics, name)) is not None:
                values.setdefault(name, []).append(value)
    if "stretch" not in values:
        raise InvalidParameterError(
            "Every pair's shortest path costs 0, so no detour can be measured.", "Give other pairs."
        )
    return Trial(p, **{name: fmean(column) for name, column in values.items()})
