"""The steps of many paths in flat arrays, with the check and the box that storing needs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, LiteralString, Self
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from pathdiv_db.db.arrays import Bools, Floats, Ints, fetch_arrays
from pathdiv_db.db.session import Session
from pathdiv_db.engines.path import Path
from pathdiv_db.errors import InvalidPathError

_MANY_STEPS = 30_000
"""Once a connection has stored so many, reading all of a network's edges beats looking each up."""
_SIDES: dict[str, np.ufunc] = {
    "west": np.minimum,
    "south": np.minimum,
    "east": np.maximum,
    "north": np.maximum,
}
_ROUNDING = 1e-9
_ENDS: LiteralString = """
    SELECT array_send(array_agg(edge_id)), array_send(array_agg(source)),
        array_send(array_agg(target)),
        array_send(array_agg(coalesce(ST_XMin(box), 'NaN'))),
        array_send(array_agg(coalesce(ST_YMin(box), 'NaN'))),
        array_send(array_agg(coalesce(ST_XMax(box), 'NaN'))),
        array_send(array_agg(coalesce(ST_YMax(box), 'NaN')))
    FROM (SELECT edge_id, source, target, geom::box3d AS box FROM {} AS edges OFFSET 0) AS boxed
"""
_ALL = "(SELECT * FROM pathdiv.edge WHERE network_id = %(id)s ORDER BY edge_id)"
_SOME = """
    unnest(%(edges)b::bigint[]) AS wanted (id),
    LATERAL (SELECT * FROM pathdiv.edge WHERE (network_id, edge_id) = (%(id)s, id) OFFSET 0)
"""

# Each connection keeps the network that it stored most for. A network never changes under its id.
_networks: WeakKeyDictionary[Session, tuple[int, list[NDArray[Any]]]] = WeakKeyDictionary()
_looked_up: WeakKeyDictionary[Session, int] = WeakKeyDictionary()


@dataclass(frozen=True)
class Steps:
    """Path i is the ``sizes[i]`` steps that follow those of path i − 1."""

    sizes: Ints
    links: Ints
    spans: Floats
    """As `Path.spans`, with 0 and 1 for a whole edge."""

    @classmethod
    def of(cls, paths: Sequence[Path]) -> Self:
        """The steps of these paths."""
        sizes = np.array([len(path) for path in paths])
        spans = np.empty((sizes.sum(), 2))
        spans[:, 0], spans[:, 1] = 0, 1
        for path, end in zip(paths, sizes.cumsum().tolist(), strict=True):
            if path.spans is not None:
                spans[end - len(path) : end] = path.spans
        return cls(sizes, np.concatenate([path.edges for path in paths]), spans)

    @cached_property
    def partial(self) -> Bools:
        """Whether each step covers less than its edge."""
        return np.asarray((self.spans[:, 0] > 0) | (self.spans[:, 1] < 1))


def checked_boxes(session: Session, network_id: int, steps: Steps) -> dict[str, Floats]:
    """The ``west``, ``south``, ``east`` and ``north`` of each path; NaN if it has no line.

    Refuses paths in which a step does not begin where the one before it ends.
    """
    edge = steps.links >> 1
    edge_ids, source, target, *sides = _edge_ends(session, network_id, edge)
    # Most networks number their edges without gaps.
    dense = int(edge_ids[-1]) - int(edge_ids[0]) == len(edge_ids) - 1
    row = edge - edge_ids[0] if dense else edge_ids.searchsorted(edge)
    _require_connected(steps, source[row], target[row])
    starts = steps.sizes.cumsum() - steps.sizes
    return {
        name: outermost.reduceat(side[row], starts)
        for (name, outermost), side in zip(_SIDES.items(), sides, strict=True)
    }


def _require_connected(steps: Steps, source: Ints, target: Ints) -> None:
    edge, back = steps.links >> 1, steps.links & 1 == 1
    tail, head = np.where(back, target, source), np.where(back, source, target)
    begin, end = steps.spans.T
    broken = (head[:-1] != tail[1:]) | (end[:-1] < 1) | (begin[1:] > 0)
    broken[steps.sizes.cumsum()[:-1] - 1] = False
    for i in np.flatnonzero(broken).tolist():
        # At a waypoint on a road, a path goes on along it or turns back, perhaps by a twin edge.
        before, after = (tail[i], head[i]), (tail[i + 1], head[i + 1])
        goes_on = after == before and abs(begin[i + 1] - end[i]) < _ROUNDING
        turns_back = after == before[::-1] and abs(1 - begin[i + 1] - end[i]) < _ROUNDING
        if not goes_on and not turns_back:
            raise InvalidPathError(
                f"A path is not connected: edge {edge[i + 1]} does not begin where edge {edge[i]} "
                "ends. Nothing of it was stored.",
                "This is a fault in pathdiv or pgRouting. Report it with the output of: "
                "pathdiv doctor",
            )


def _edge_ends(session: Session, network_id: int, edge_ids: Ints) -> list[NDArray[Any]]:
    """The ids, sources, targets and sides of at least these edges, in order of id."""
    kept_id, ends = _networks.get(session, (None, []))
    if kept_id == network_id:
        return ends
    _looked_up[session] = _looked_up.get(session, 0) + len(edge_ids)
    if _looked_up[session] < _MANY_STEPS:
        wanted = {"id": network_id, "edges": np.unique(edge_ids).tolist()}
        return fetch_arrays(session, _ENDS.format(_SOME), wanted)
    del _looked_up[session]
    _networks[session] = network_id, fetch_arrays(session, _ENDS.format(_ALL), {"id": network_id})
    return _networks[session][1]
