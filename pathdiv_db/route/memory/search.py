"""The compiled search: Dijkstra's algorithm from both ends, steered by a potential.

A potential gives each node a height such that no arc descends by more than it costs. Measuring
each arc as its cost minus its descent changes all routes between two nodes by the same amount, so
the search stays exact with any potential, and a good one makes only the best routes look short.
Raising costs never spoils a potential; it only makes it less telling.
"""

from typing import NamedTuple, Self

import numpy as np

from pathdiv_db.db.arrays import Bools, Floats, Ints
from pathdiv_db.route.memory import heap
from pathdiv_db.route.memory.compiled import inlined, kernel
from pathdiv_db.route.memory.groups import Groups, Indexes
from pathdiv_db.route.memory.layout import Roadmap
from pathdiv_db.route.memory.weights import Weights, step_of, step_weight

_TURN = 16
"""How many nodes one side settles before the other may have a turn."""


class Labels(NamedTuple):
    """The scratch space of a search. The last four have an entry for each side."""

    final: Bools
    distance: Floats
    trail: Indexes
    """The slot that each was reached from (itself at a start), and by which step."""
    keys: Floats
    queue: Indexes
    settled: Indexes
    counts: Ints
    """How many slots are queued, and how many settled."""

    @classmethod
    def for_map(cls, roads: Roadmap) -> Self:
        """Room for the largest search. Only the part that is used takes up memory."""
        slots = len(roads.near_stop)
        entries = (len(roads.onward) + slots) // 2 + heap.PADDING + 1
        return cls(
            final=np.zeros(slots, bool),
            distance=np.full(slots, np.inf),
            trail=np.empty((slots, 2), np.uint32),
            keys=np.empty((2, entries)),
            queue=np.empty((2, entries), np.uint32),
            settled=np.empty((2, slots // 2), np.uint32),
            counts=np.zeros((2, 2), np.int64),
        )


@inlined
def _forget(labels: Labels) -> None:
    for side in range(2):
        for i in range(labels.counts[side, 0]):
            labels.distance[labels.queue[side, i]] = np.inf
        for i in range(labels.counts[side, 1]):
            slot = labels.settled[side, i]
            labels.final[slot], labels.distance[slot] = False, np.inf
        labels.counts[side, 0] = labels.counts[side, 1] = 0
        heap.clear(labels.keys[side])


@kernel
def _advance(
    roads: Roadmap,
    weights: Weights,
    labels: Labels,
    height: Floats,
    side: int,
    most: int,
    limit: float,
    other_key: float,
    best: float,
    meeting: int,
) -> tuple[float, int]:
    """Settle up to ``most`` slots with keys under ``limit``, while a route may beat ``best``.

    Returns the cost of the best route so far, and a slot where its two halves meet.
    """
    final, distance = labels.final, labels.distance
    keys, queue, settled = labels.keys[side], labels.queue[side], labels.settled[side]
    queued, done = labels.counts[side, 0], labels.counts[side, 1]
    sign, enough = 1.0 - 2 * side, done + most
    while done < enough and keys[0] < limit and keys[0] + other_key < best:
        slot = queue[0]
        heap.pop(keys, queue, queued)
        queued -= 1
        if final[slot]:
            continue
        final[slot], settled[np.uint32(done)] = True, slot
        done += 1
        here = distance[slot]
        row = np.uint32(slot + len(final) * roads.near_stop[slot])
        for arc in range(roads.first[row], roads.first[np.uint32(row + 1)]):
            onward, step = roads.onward[arc], roads.step[arc]
            if weights.era != 0 and final[onward]:
                continue  # spares the draws
            there = here + step_weight(weights, step)
            if there < distance[onward] and not final[onward]:
                distance[onward] = there
                labels.trail[onward, 0], labels.trail[onward, 1] = slot, step
                key = there + sign * height[np.uint32(onward >> 1)]
                heap.push(keys, queue, queued, key, onward)
                queued += 1
                if there + distance[np.uint32(onward ^ 1)] < best:
                    best, meeting = there + distance[np.uint32(onward ^ 1)], np.int64(onward)
    labels.counts[side, 0], labels.counts[side, 1] = queued, done
    return best, meeting


@kernel
def meet(
    roads: Roadmap,
    weights: Weights,
    labels: Labels,
    height: Floats,
    seeds: Ints,
    head_starts: Floats,
    both_ways: bool,
) -> tuple[float, int, int]:
    """Search between the even slots among the seeds and the odd ones.

    Returns the least cost (infinity if there is no route), a slot to `trace` the route from, and
    how many slots were settled.
    """
    _forget(labels)
    best, meeting = np.inf, np.int64(0)
    for i in range(len(seeds)):
        slot, side = seeds[i], seeds[i] & 1
        labels.distance[slot], labels.trail[slot, 0] = head_starts[i], slot
        key = head_starts[i] + (1 - 2 * side) * height[slot >> 1]
        heap.push(
            labels.keys[side], labels.queue[side], labels.counts[side, 0], key, np.uint32(slot)
        )
        labels.counts[side, 0] += 1
        if head_starts[i] + labels.distance[slot ^ 1] < best:
            best, meeting = head_starts[i] + labels.distance[slot ^ 1], slot
    while labels.keys[0, 0] + labels.keys[1, 0] < best:
        side = np.int64(both_ways and labels.counts[1, 0] < labels.counts[0, 0])
        other_key = labels.keys[1 - side, 0]
        best, meeting = _advance(
            roads, weights, labels, height, side, np.int64(_TURN), np.inf, other_key, best, meeting
        )
    return best, meeting, labels.counts[0, 1] + labels.counts[1, 1]


@kernel
def trace(weights: Weights, labels: Labels, meeting: int, out: Ints) -> tuple[int, int]:
    """Write the positions of the route's links, if they fit. Returns how many, and its start."""
    first, before, start = weights.first_link, 0, meeting & ~1
    while labels.trail[start, 0] != start:
        before += np.int64(first[labels.trail[start, 1] + 1]) - np.int64(
            first[labels.trail[start, 1]]
        )
        start = np.int64(labels.trail[start, 0])
    end = before
    for side in range(2):
        slot = meeting & ~1 | side
        while labels.trail[slot, 0] != slot:
            source = np.int64(first[labels.trail[slot, 1]])
            size = np.int64(first[labels.trail[slot, 1] + 1]) - source
            if side == 0:
                place = before = before - size
            else:
                place, end = end, end + size
            if end <= len(out):
                for i in range(size):
                    out[place + i] = weights.step_link[source + i]
            slot = np.int64(labels.trail[slot, 0])
    return end, start


@kernel
def survey(
    roads: Roadmap, weights: Weights, labels: Labels, height: Floats, most: int, reach: float
) -> tuple[int, float]:
    """Carry the last search on past its meeting, and work what it learns into the potential.

    Each side settles up to ``most`` slots, at most ``reach`` farther. The distances of either
    side, cut off at the farthest, would make a potential; the new one is the mean of the two.
    Returns how many slots are settled, and the largest height that was given.
    """
    for side in range(2):
        more, limit = most - labels.counts[side, 1], labels.keys[side, 0] + reach
        _advance(roads, weights, labels, height, side, more, limit, -np.inf, np.inf, np.int64(0))
    # Both sides' keys rest on the old heights, so all rises are worked out before any is made.
    for side in range(2):
        sign, farthest = 1.0 - 2 * side, -np.inf
        for i in range(labels.counts[side, 1] - 1, -1, -1):
            slot = labels.settled[side, i]
            key = labels.distance[slot] + sign * height[slot >> 1]
            farthest = key if key > farthest else farthest
            labels.distance[slot] = sign * (farthest - key) / 2
    tallest = 0.0
    for side in range(2):
        for i in range(labels.counts[side, 1]):
            slot = labels.settled[side, i]
            height[slot >> 1] += labels.distance[slot]
            size = abs(height[slot >> 1])
            tallest = size if size > tallest else tallest
    return labels.counts[0, 1] + labels.counts[1, 1], tallest


@kernel
def lower(
    roads: Roadmap, weights: Weights, labels: Labels, height: Floats, heads: Groups, links: Ints
) -> float:
    """Mend the potential now that these links may be cheaper, by lowering what leads to them.

    Returns the lowest height that was given.
    """
    _forget(labels)
    keys, queue, queued, lowest = labels.keys[1], labels.queue[1], np.int64(0), 0.0
    for link in links:
        step = step_of(weights, link)
        for i in range(heads.first[step], heads.first[step + 1]):
            slot = np.uint32(2 * heads.members[i] + 1)
            if not labels.final[slot]:
                labels.final[slot] = True
                heap.push(keys, queue, queued, height[slot >> 1], slot)
                queued += 1
    while queued:
        here, slot = keys[0], queue[0]
        heap.pop(keys, queue, queued)
        queued -= 1
        labels.final[slot] = False
        if here == height[slot >> 1]:
            row = slot + len(labels.final) * roads.near_stop[slot]
            for arc in range(roads.first[row], roads.first[row + 1]):
                there, onward = here + step_weight(weights, roads.step[arc]), roads.onward[arc]
                if there < height[onward >> 1]:
                    height[onward >> 1] = there
                    lowest = there if there < lowest else lowest
                    heap.push(keys, queue, queued, there, onward)
                    queued += 1
    return lowest
