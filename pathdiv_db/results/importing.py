"""Paths that were made elsewhere."""

from collections.abc import Iterable, Mapping, Set
from numbers import Integral

from psycopg.types.json import Jsonb

from pathdiv_db.db.session import Session
from pathdiv_db.errors import InvalidParameterError

_HINT = "Give a list of paths, each a list of ids, such as [[1, 2, 4], [1, 3, 4]]."
_EXACT_FLOATS = 2**53


def insert_paths(
    session: Session, network: str, paths: Iterable[Iterable[int]], kind: str, method: str
) -> int:
    """Check the paths and store them as a run. Returns its id."""
    lists = [[_whole(value) for value in _items(path)] for path in _items(paths)]
    if not isinstance(method, str):
        raise InvalidParameterError(f"method cannot be {method!r}.", "Give its name as text.")
    [(run_id,)] = session.execute(
        "SELECT pathdiv.insert_paths(%s, %s, %s, %s)", [network, Jsonb(lists), str(kind), method]
    )
    return int(run_id)


def _items(sequence: object) -> Iterable[object]:
    if not isinstance(sequence, Iterable) or isinstance(sequence, str | bytes | Mapping | Set):
        raise InvalidParameterError(f"{sequence!r:.80} is not a list.", _HINT)
    return sequence


def _whole(value: object) -> int:
    if isinstance(value, Integral) and not isinstance(value, bool):
        return int(value)
    # pandas turns a column of ids into floats as soon as one is missing.
    if isinstance(value, float) and value.is_integer() and abs(value) < _EXACT_FLOATS:
        return int(value)
    raise InvalidParameterError(f"{value!r:.80} is not an id.", _HINT)
