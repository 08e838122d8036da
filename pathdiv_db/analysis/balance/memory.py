"""A round of searches in compiled code. It needs the extra ``fast``.

An origin with many destinations gets one Dijkstra search for them all. Other pairs are searched
singly by A*, whose bounds come from the distances to and from a few landmarks.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from pathdiv_db.analysis.balance.graph import Graph
from pathdiv_db.db.arrays import Floats, Ints
from pathdiv_db.db.ragged import Ragged
from pathdiv_db.engines.memory import heap
from pathdiv_db.engines.memory.compiled import inlined, kernel
from pathdiv_db.engines.memory.groups import Indexes

_LANDMARKS = 16
_FEW_SINKS = 8
_MANY_PAIRS = 200
"""Landmarks pay for themselves from about this many single searches."""
_ROOM = 1 << 20
_SEARCHES_PER_CHECK = 200


class _Arcs(NamedTuple):
    """Node v's arcs begin at ``start[v]``, and those into sinks at ``road_end[v]``."""

    start: Ints
    road_end: Ints
    tail: Ints
    head: Indexes
    cost: Floats
    arrivals: Ints
    """Arcs in order of head, of which node v's begin at ``arrivals_start[v]``."""
    arrivals_start: Ints
    marks: Floats
    """Per node, values that no arc raises by more than its cost."""


class _Labels(NamedTuple):
    """Scratch space. ``seen``, ``done`` and ``wanted`` hold the number of the latest search."""

    seen: Ints
    done: Ints
    wanted: Ints
    distance: Floats
    bound: Floats
    via: Ints
    goal: Floats
    keys: Floats
    queue: Indexes


class MemoryBatch:
    """Searches in this process."""

    def __init__(self, check: Callable[[], None]) -> None:
        self._check = check

    def __call__(self, graph: Graph, costs: Floats, pairs: Ints) -> Ragged:
        """The arcs of each pair's path, or none if it has no path."""
        source, sink = graph.source[pairs], graph.sink[pairs]
        begins = np.diff(source, prepend=-1) != 0
        single = np.bincount(source)[source] <= _FEW_SINKS
        guided = single.sum() >= _MANY_PAIRS
        if guided:
            begins |= single
        bounds = np.append(np.flatnonzero(begins), len(pairs))
        arcs = _arcs(graph, costs, _marks(graph, costs) if guided else np.empty((graph.size, 0)))
        labels = _labels(arcs)
        room = np.empty(_ROOM + graph.size, np.int64)
        sizes = np.zeros(len(pairs), np.int64)
        parts, search = [], 0
        while search < len(bounds) - 1:
            self._check()
            last = min(search + _SEARCHES_PER_CHECK, len(bounds) - 1)
            search, used = _search_all(
                arcs, labels, source, sink, bounds, search, last, room, sizes
            )
            parts.append(room[:used].copy())
            if search < last:
                room, labels = np.empty(2 * len(room), np.int64), _labels(arcs)
        return Ragged(np.concatenate(parts), sizes)


def _arcs(graph: Graph, costs: Floats, marks: Floats) -> _Arcs:
    nodes = np.arange(graph.size + 1)
    start = np.searchsorted(graph.tail, nodes)
    roads = np.bincount(graph.tail[graph.head < graph.first_sink], minlength=len(nodes))
    arrivals = np.argsort(graph.head, kind="stable")
    arrivals_start = np.searchsorted(graph.head[arrivals], nodes)
    head = graph.head.astype(np.uint32)
    return _Arcs(start, start + roads, graph.tail, head, costs, arrivals, arrivals_start, marks)


def _labels(arcs: _Arcs) -> _Labels:
    nodes, marks = arcs.marks.shape
    entries = len(arcs.cost) + heap.PADDING + 2
    return _Labels(
        seen=np.full(nodes, -1),
        done=np.full(nodes, -1),
        wanted=np.full(nodes, -1),
        distance=np.empty(nodes),
        bound=np.empty(nodes),
        via=np.empty(nodes, np.int64),
        goal=np.empty(marks),
        keys=np.empty(entries),
        queue=np.empty(entries, np.uint32),
    )


def _marks(graph: Graph, costs: Floats) -> Floats:
    """Distances from far-apart landmarks, and the negatives of those to them."""
    marks = np.zeros((graph.size, 2 * _LANDMARKS))
    size = graph.first_source
    if not size:
        return marks
    roads = (graph.tail < size) & (graph.head < size)
    ends = (graph.tail[roads].astype(np.int32), graph.head[roads].astype(np.int32))
    onward = csr_array((costs[roads], ends), shape=(size, size))
    back = onward.T.tocsr()
    _, part = connected_components(onward, connection="strong")
    apart = np.where(part == np.bincount(part).argmax(), np.inf, -1)
    for number in range(_LANDMARKS):
        both = np.vstack([dijkstra(way, indices=[int(apart.argmax())]) for way in (onward, back)])
        apart = np.minimum(apart, both.sum(axis=0))
        away, towards = np.minimum(both, both[np.isfinite(both)].max())
        marks[:size, 2 * number], marks[:size, 2 * number + 1] = away, -towards
    return marks


@inlined
def _aim(arcs: _Arcs, labels: _Labels, sink: int, search: int) -> None:
    """Note the nodes that lead into a sink, and take the sink's own marks from theirs."""
    labels.wanted[sink] = search
    for mark in range(len(labels.goal)):
        labels.goal[mark] = np.inf
    for i in range(arcs.arrivals_start[sink], arcs.arrivals_start[sink + 1]):
        arc = arcs.arrivals[i]
        node = arcs.tail[arc]
        labels.wanted[node] = search
        if arcs.arrivals_start[node] < arcs.arrivals_start[node + 1]:
            for mark in range(len(labels.goal)):
                labels.goal[mark] = min(labels.goal[mark], arcs.marks[node, mark] + arcs.cost[arc])


@inlined
def _settle(arcs: _Arcs, labels: _Labels, source: int, sinks: int, search: int) -> None:
    """Search until all wanted sinks are settled."""
    keys, queue, distance = labels.keys, labels.queue, labels.distance
    marks = len(labels.goal) if sinks == 1 else 0
    heap.clear(keys)
    heap.push(keys, queue, 0, 0.0, source)
    queued, distance[source] = 1, 0.0
    while queued and sinks:
        node = queue[0]
        heap.pop(keys, queue, queued)
        queued -= 1
        if labels.done[node] == search:
            continue
        labels.done[node] = search
        road_end = end = arcs.road_end[node]
        if labels.wanted[node] == search:
            end = arcs.start[node + 1]
            sinks -= arcs.start[node] == end
        for arc in range(arcs.start[node], end):
            head = arcs.head[arc]
            if arc >= road_end and labels.wanted[head] != search:
                continue
            reach = distance[node] + arcs.cost[arc]
            if labels.seen[head] != search:
                labels.seen[head] = search
                bound = 0.0
                for mark in range(marks if arc < road_end else 0):
                    bound = max(bound, labels.goal[mark] - arcs.marks[head, mark])
                labels.bound[head] = bound
            elif reach >= distance[head] or labels.done[head] == search:
                continue
            distance[head], labels.via[head] = reach, arc
            heap.push(keys, queue, queued, min(reach + labels.bound[head], 1e308), head)
            queued += 1


@kernel
def _search_all(
    arcs: _Arcs,
    labels: _Labels,
    source: Ints,
    sink: Ints,
    bounds: Ints,
    first: int,
    last: int,
    room: Ints,
    sizes: Ints,
) -> tuple[int, int]:
    """Run searches while their paths fit. Returns the next search, and the room that is used."""
    used = 0
    for search in range(first, last):
        low, high = bounds[search], bounds[search + 1]
        for pair in range(low, high):
            _aim(arcs, labels, sink[pair], search)
        _settle(arcs, labels, source[low], high - low, search)
        end = used
        for pair in range(low, high):
            node, steps = sink[pair], 0
            while labels.done[sink[pair]] == search and node != source[pair]:
                node, steps = arcs.tail[labels.via[node]], steps + 1
            if end + steps > len(room):
                return search, used
            node, sizes[pair] = sink[pair], steps
            for place in range(end + steps - 1, end - 1, -1):
                room[place] = labels.via[node]
                node = arcs.tail[room[place]]
            end += steps
        used = end
    return last, used
