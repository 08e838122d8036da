"""Checking what a study or a tuning is asked to do."""

import os
import warnings
from collections.abc import Iterable, Mapping
from importlib import import_module
from numbers import Real
from typing import TypeAlias

import pandas as pd

from pathdiv_db import checks
from pathdiv_db.analysis.study.given import locate_pairs, read_pairs
from pathdiv_db.analysis.study.ledger import Request
from pathdiv_db.analysis.study.pairs import MOST_PAIRS, Pair
from pathdiv_db.db.connection import Connection
from pathdiv_db.engines.opening import check_engine
from pathdiv_db.errors import InvalidParameterError, PathdivWarning
from pathdiv_db.methods.labels import checked_strategies
from pathdiv_db.methods.strategies import Strategy
from pathdiv_db.trips.places import Place

Pairs: TypeAlias = int | str | os.PathLike[str] | pd.DataFrame | Iterable[tuple[Place, Place]]


def checked_request(
    connection: Connection,
    network_id: int,
    pairs: Pairs,
    strategies: Strategy | Iterable[Strategy] | None,
    k: int,
    growth_k: int | None,
    seed: int | None,
    engine: str | None,
    client: object,
    max_snap_m: float,
) -> Request:
    """Check the arguments, and find the vertices of given pairs."""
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
        given = read_pairs(pairs)
        with connection.transaction() as session:
            found = locate_pairs(session, network_id, given, max_snap_m)
    return Request(network_id, found, checked, k, growth_k, seed, engine)


def warn_of(failures: Mapping[int, str], total: int) -> None:
    """Say how many pairs have no route, and why the first has none."""
    if failures:
        index, cause = min(failures.items())
        warnings.warn(
            f"{len(failures):,} of {total:,} pairs could not be routed, and "
            f"{'is' if len(failures) == 1 else 'are'} left out. Pair {index}: {cause}",
            PathdivWarning,
            stacklevel=4,
        )
