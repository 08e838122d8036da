"""Studies: many methods on many pairs, and the search for the best penalty."""

import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from numbers import Real
from typing import TYPE_CHECKING, TypeAlias

from pathdiv_db import checks
from pathdiv_db.analysis.study import results
from pathdiv_db.api.stored_study import Study, open_study, studies
from pathdiv_db.engines.opening import EngineName, check_engine
from pathdiv_db.errors import (
    InvalidParameterError,
    PathdivWarning,
)
from pathdiv_db.methods.strategies import PathPenalization, Strategy
from pathdiv_db.trips.places import MAX_SNAP_M, Place

if TYPE_CHECKING:
    import pandas as pd

    from pathdiv_db.analysis.study.ledger import Request
    from pathdiv_db.api.network import Network

__all__ = ["Study", "Tuning", "open_study", "studies", "study", "tune"]

Pairs: TypeAlias = "int | str | os.PathLike[str] | pd.DataFrame | Iterable[tuple[Place, Place]]"


def study(
    network: "Network",
    pairs: Pairs = 25,
    strategies: Strategy | Iterable[Strategy] | None = None,
    *,
    k: int = 100,
    growth_k: int | None = None,
    seed: int | None = None,
    engine: EngineName | None = None,
    jobs: int | None = None,
    client: object = None,
    max_snap_m: float = MAX_SNAP_M,
    resume: bool = True,
) -> Study:
    """Route many pairs with many methods, and store it all. The defaults repeat the paper's study.

    The results do not depend on ``jobs`` or on the workers of a cluster. A pair with no route is
    recorded, with a warning, and the others go on.

    Parameters
    ----------
    pairs
        A number of random pairs; a list of ``(source, target)`` places; or a file or DataFrame
        with the columns ``source`` and ``target``, or ``source_lon``, ``source_lat``,
        ``target_lon`` and ``target_lat``.
    strategies
        What to compare, your own classes included. By default ``ksp``, ``gr``, ``pr``, ``pp`` at
        0.01, 0.03, 0.1 and 0.3, and ``pp-inf``.
    k
        The number of paths that the methods are compared on.
    growth_k
        Go on to this many paths, for the growth curves alone.
    seed
        Decides the random pairs and all noise. If None, one is picked and recorded.
    engine
        ``"pgrouting"`` or ``"memory"``. By default the first, unless there is a ``client``.
    jobs
        How many processes, each with a connection, work at once. By default, the cores.
    client
        A Dask client or a scheduler's address. Its workers route with the memory engine, while
        the ``jobs`` here store the results and run ``ksp``.
    max_snap_m
        How far from the roads a given point may lie.
    resume
        Whether to go on with the same study if it was interrupted. With a ``seed`` and built-in
        strategies, one that is finished already is returned as it is.
    """
    from pathdiv_db.analysis.study.conduct import conduct, nothing_routed
    from pathdiv_db.batch.workers import job_count

    database = network._database
    connection = database._connection
    with connection.operation():
        jobs = job_count(connection, jobs)
        request = _request(
            network, pairs, strategies, k, growth_k, seed, engine, client, max_snap_m
        )
        study_id = conduct(
            connection,
            request,
            resume=resume,
            jobs=jobs,
            client=client,
            progress=database._progress,
        )
        result = Study(database, study_id)
        with result._reading() as session:
            failures = dict(session.execute(results.FAILURES, [study_id]).fetchall())
        if len(failures) == request.pair_count:
            result.drop()
            raise nothing_routed(failures[1])
    _warn_of(failures, request.pair_count)
    return result


@dataclass(frozen=True, eq=False)
class Tuning:
    """The most diverse `PathPenalization` that `Network.tune` found within a budget.

    Attributes
    ----------
    p
        The penalty, to two significant digits.
    diversity, stretch
        What it achieved, as means over the pairs.
    budget, seed
        As given; the seed as picked if none was.
    trials
        A row per value tried: ``p``, the mean metrics, and ``within_budget``.
    """

    p: float
    diversity: float
    stretch: float
    budget: float
    seed: int
    trials: "pd.DataFrame" = field(repr=False)

    @property
    def strategy(self) -> PathPenalization:
        """The strategy with this p, ready for `Network.route`."""
        return PathPenalization(self.p)


def tune(
    network: "Network",
    budget: float = 0.1,
    pairs: Pairs = 25,
    *,
    k: int = 100,
    seed: int | None = None,
    engine: EngineName | None = None,
    jobs: int | None = None,
    client: object = None,
    max_snap_m: float = MAX_SNAP_M,
) -> Tuning:
    """Find the penalty p that gives the most diverse paths within a budget of detour.

    It closes in on the p, from 0.00001 to 10, at which the budget runs out, and returns the most
    diverse of those that it tried within the budget. Nothing is stored.

    Parameters
    ----------
    budget
        How much longer than the shortest the paths may be on average, as a share: 0.1 is 10%.
    pairs, k, seed, engine, jobs, client, max_snap_m
        As for `Network.study`. The best p depends strongly on k.
    """
    import pandas as pd

    from pathdiv_db.analysis.study import tuning
    from pathdiv_db.batch.workers import job_count

    budget, seed = checks.number("budget", budget, above=0), checks.seed(seed)
    database = network._database
    connection = database._connection
    with connection.operation():
        jobs = job_count(connection, jobs)
        request = _request(network, pairs, None, k, None, seed, engine, client, max_snap_m)
        trials, failures = tuning.try_penalties(
            connection, request, budget, seed, jobs=jobs, client=client, progress=database._progress
        )
    _warn_of(failures, request.pair_count)
    best = tuning.best(trials, budget)
    frame = pd.DataFrame([vars(each) | {"within_budget": each.within(budget)} for each in trials])
    return Tuning(best.p, best.diversity, best.stretch, budget, seed, frame)


def _request(
    network: "Network",
    pairs: Pairs,
    strategies: Strategy | Iterable[Strategy] | None,
    k: int,
    growth_k: int | None,
    seed: int | None,
    engine: str | None,
    client: object,
    max_snap_m: float,
) -> "Request":
    """Check the arguments, and find the vertices of given pairs."""
    from pathdiv_db.analysis.study.ledger import Request
    from pathdiv_db.analysis.study.pairs import MOST_PAIRS, Pair
    from pathdiv_db.methods.labels import checked_strategies

    k = checks.count("k", k, most=checks.MOST_PATHS)
    growth_k = k if growth_k is None else checks.count("growth_k", growth_k, most=checks.MOST_PATHS)
    if growth_k < k:
        raise InvalidParameterError(
            f"growth_k is {growth_k}, which is below k, {k}.", "Raise it, or leave it out."
        )
    if engine is None:
        engine = "pgrouting" if client is None else "memory"
    if client is not None:
        # Its extra brings the engine's too, so that is the one to ask for if both are missing.
        import_module("pathdiv_db.batch.cluster")
    check_engine(engine)
    if client is not None and engine != "memory":
        raise InvalidParameterError(
            "A cluster's workers have no database, so they cannot use pgRouting.",
            "Leave the engine out, or use more jobs in place of the cluster.",
        )
    seed = None if seed is None else checks.seed(seed)
    checked = checked_strategies(strategies)
    max_snap_m = checks.number("max_snap_m", max_snap_m, above=0)
    found: int | list[Pair]
    if isinstance(pairs, Real):
        found = checks.count("pairs", pairs, most=MOST_PAIRS)
    else:
        from pathdiv_db.analysis.study.given import locate_pairs, read_pairs

        given = read_pairs(pairs)
        with network._database._connection.transaction() as session:
            found = locate_pairs(session, network.id, given, max_snap_m)
    return Request(network.id, found, checked, k, growth_k, seed, engine)


def _warn_of(failures: Mapping[int, str], total: int) -> None:
    if failures:
        index, cause = min(failures.items())
        warnings.warn(
            f"{len(failures):,} of {total:,} pairs could not be routed, and "
            f"{'is' if len(failures) == 1 else 'are'} left out. Pair {index}: {cause}",
            PathdivWarning,
            stacklevel=3,
        )
