"""Paths that were made elsewhere."""

from collections.abc import Iterable, Mapping, Set
from numbers import Integral
from typing import TYPE_CHECKING, Literal

from psycopg.types.json import Jsonb

from pathdiv_db.errors import InvalidParameterError

if TYPE_CHECKING:
    from pathdiv_db.api.network import Network
    from pathdiv_db.api.run import Run

_HINT = "Give a list of paths, each a list of ids, such as [[1, 2, 4], [1, 3, 4]]."
_EXACT_FLOATS = 2**53


def insert_paths(
    network: "Network",
    paths: Iterable[Iterable[int]],
    *,
    kind: Literal["vertices", "edges"] = "vertices",
    method: str = "imported",
) -> "Run":
    """Check paths from another router or from map-matched trips, and store them as a run.

    Parameters
    ----------
    paths
        The ids along each path, in order of travel. All paths start at one vertex and end at
        another. Repeats count, as in any run.
    kind
        What the ids are. Between two vertices the cheapest open edge is taken, so give edges
        to tell parallel ones apart.
    method
        The name under which the run is listed.

    Returns
    -------
    Run
        Measured against the network's own shortest path, whether or not that is among them.

    Raises
    ------
    InvalidPathError
        If a path has a gap, or breaks a one-way rule, a barrier or a turn restriction.
        Nothing is stored then.
    """
    from pathdiv_db.api.run import Run

    lists = [[_whole(value) for value in _items(path)] for path in _items(paths)]
    if not isinstance(method, str):
        raise InvalidParameterError(f"method cannot be {method!r}.", "Give its name as text.")
    with network._database._connection.transaction() as session:
        # The name may have passed to a replacement since the network was opened.
        session.execute("SELECT pathdiv._hold_network(%s)", [network.id])
        [(run_id,)] = session.execute(
            "SELECT pathdiv.insert_paths(%s, %s, %s, %s)",
            [network.name, Jsonb(lists), str(kind), method],
        )
    return Run(network._database, run_id)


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
