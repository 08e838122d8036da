"""Checking what a study or a tuning is asked to do."""

import warnings
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import TypeAlias

from pathdiv_db import checks
from pathdiv_db.analysis.study.ledger import Request
from pathdiv_db.analysis.study.pairs import MOST_PAIRS, Pair, locate_pairs
from pathdiv_db.batch.runner import engine_for
from pathdiv_db.db.connection import Connection
from pathdiv_db.engines.choice import PGROUTING, EngineChoice
from pathdiv_db.errors import InvalidParameterError, NoRouteError, PathdivWarning
from pathdiv_db.methods.strategies import Strategy
from pathdiv_db.trips.table import TripSource, read_trips

Pairs: TypeAlias = "int | TripSource"


def checked_request(
    connection: Connection,
    network_id: int,
    pairs: Pairs,
    strategies: Sequence[Strategy],
    k: int,
    growth_k: int | None,
    seed: int | None,
    engine: EngineChoice | None,
    client: object,
    max_snap_m: float,
    door_to_door: bool,
) -> Request:
    """Check the arguments, and find the vertices of given pairs."""
    k = checks.count("k", k, most=checks.MOST_PATHS)
    growth_k = k if growth_k is None else checks.count("growth_k", growth_k, most=checks.MOST_PATHS)
    if growth_k < k:
        raise InvalidParameterError(
            f"growth_k is {growth_k}, which is below k, {k}.", "Raise it, or leave it out."
        )
    seed = None if seed is None else checks.seed(seed)
    max_snap_m = checks.number("max_snap_m", max_snap_m, above=0)
    found: int | list[Pair]
    with connection.holding(network_id) as session:
        if isinstance(pairs, Real):
            found = count = checks.count("pairs", pairs, most=MOST_PAIRS)
        else:
            given = read_trips(session, network_id, pairs, most=MOST_PAIRS)
            found = locate_pairs(session, network_id, given, max_snap_m, door_to_door)
            count = len(given)
        searches = count * len(strategies) * growth_k
        name = engine_for(session, network_id, engine or PGROUTING, client, searches)
    return Request(network_id, found, strategies, k, growth_k, seed, name)


def nothing_routed(first_failure: str) -> NoRouteError:
    """The error for pairs of which none has a route."""
    return NoRouteError(
        f"No pair can be routed. Pair 1: {first_failure}",
        "Check that the pairs belong to this network, and that each runs from start to end.",
    )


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
