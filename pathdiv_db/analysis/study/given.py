"""Pairs that the user gives, as a file, a DataFrame or a list."""

import os
import warnings
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import islice
from typing import Any

import pandas as pd

from pathdiv_db.analysis.study.pairs import MOST_PAIRS, Pair
from pathdiv_db.db.session import Session
from pathdiv_db.errors import (
    InvalidParameterError,
    LimitExceededError,
    PathdivError,
    PathdivWarning,
    SamePlaceError,
    UnreadableSourceError,
)
from pathdiv_db.trips.places import _checked
from pathdiv_db.trips.table import END_COLUMNS, Written, find_places, read_places
from pathdiv_loaders.readers.table import TableSource, read_table

Ends = tuple[Written, Written]

_COLUMNS_HINT = (
    "Give it a header row with source and target for vertex ids, "
    "or with source_lon, source_lat, target_lon and target_lat."
)
_LIST_HINT = "Give a number of random pairs, a file, a DataFrame, or a list of (source, target)."


def read_pairs(source: object) -> list[Ends]:
    """The two places of each pair."""
    if isinstance(source, str | os.PathLike | pd.DataFrame):
        return _from_table(source)
    if not isinstance(source, Iterable) or isinstance(source, bytes | Mapping):
        raise InvalidParameterError(f"pairs cannot be {repr(source)[:80]}.", _LIST_HINT)
    listed = list(islice(source, MOST_PAIRS + 1))
    if not listed:
        raise InvalidParameterError("The list of pairs is empty.", _LIST_HINT)
    _check_count(len(listed), "The list")
    return [_ends(index, pair) for index, pair in enumerate(listed, 1)]


def locate_pairs(
    session: Session, network_id: int, given: list[Ends], max_snap_m: float
) -> list[Pair]:
    """Find the vertices. A bad place fails its own pair; if every pair fails, that is an error."""
    session.execute("SELECT pathdiv._hold_network(%s)", [network_id])
    found = find_places(session, network_id, {end for ends in given for end in ends}, max_snap_m)
    pairs, errors = [], []
    for places in given:
        ends = [found[place] for place in places]
        error = next((end for end in ends if isinstance(end, PathdivError)), None)
        (source, source_m), (target, target_m) = (
            (None, None) if isinstance(end, PathdivError) else end for end in ends
        )
        if error is None and source == target:
            error = SamePlaceError(
                f"It starts and ends at the same vertex, {source}.", "Give two different places."
            )
        if error is not None:
            errors.append(error)
        pairs.append(Pair(source, target, source_m, target_m, error.cause if error else None))
    if len(errors) == len(pairs):
        raise type(errors[0])(f"No pair can be routed. Pair 1: {errors[0].cause}", errors[0].hint)
    return pairs


def _from_table(source: TableSource) -> list[Ends]:
    table = read_table(source, END_COLUMNS)
    _check_count(len(table), table.origin)
    ends = [read_places(table, end, _COLUMNS_HINT) for end in ("origin", "destination")]
    if not len(table):
        raise UnreadableSourceError(f"{table.origin} holds no pairs.", "Add a row for each.")
    for warning in table.warnings:
        warnings.warn(warning, PathdivWarning, stacklevel=5)
    return list(zip(*ends, strict=True))


def _ends(index: int, pair: Any) -> Ends:
    ends = list(pair) if isinstance(pair, Iterable) and not isinstance(pair, str | set) else []
    if len(ends) != 2:
        raise InvalidParameterError(f"Pair {index} is {repr(pair)[:80]}.", _LIST_HINT)
    try:
        return _place(ends[0]), _place(ends[1])
    except PathdivError as error:
        raise type(error)(f"Pair {index}: {error.cause}", error.hint) from None


def _place(place: object) -> Written:
    if isinstance(place, str):
        with suppress(InvalidParameterError):
            return _checked(place)
        return place
    return _checked(place)


def _check_count(count: int, origin: str) -> None:
    if count > MOST_PAIRS:
        raise LimitExceededError(
            f"{origin} has more than {MOST_PAIRS:,} pairs, which is the limit.",
            "Split them over several studies with the same seed.",
        )
