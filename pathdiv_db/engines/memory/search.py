"""The compiled search: from both ends, in order of distance, steered by a potential.

A potential gives each node a height such that no arc descends by more than it costs. Measuring
each arc as its cost minus its descent changes all routes between two nodes by the same amount, so
the search stays exact with any potential, and a good one makes only the best routes look short.
Raising costs never spoils a potential; it only makes it less telling.

A heap would take most of the time, so the queue is not sorted. Each sweep scans all slots whose
keys lie in a narrow band above the least. A slot whose distance falls afterwards is scanned again,
so, as in Dijkstra's algorithm, every distance whose key is under the least queued one is exact.
"""

from typing import NamedTuple, Self

import numpy as np

from pathdiv_db.db.arrays import Bools, Floats, Ints
from pathdiv_db.engines.memory import heap
from pathdiv_db.engines.memory.compiled import inlined, kernel, signed, unsigned
from pathdiv_db.engines.memory.groups import Groups, Indexes
from pathdiv_db.engines.memory.layout import Roadmap
from pathdiv_db.engines.memory.weights import Weights, refresh, step_of, step_weight

_QUEUED, _REACHED, _SCANS = range(3)
_LEAST_KEY, _BAND = range(2)


class Labels(NamedTuple):
    """The scratch space of a search. From `keys` on, each array has a row for each side."""

    scanned: Bools
    distance: Floats
    trail: Indexes
    """The slot that each was reached from (itself at a start), and by which step."""
    sweep: Indexes
    keys: Floats
    queue: Indexes
    reached: Indexes
    counts: Ints
    """How many slots are queued, how many reached, and how many scans were made."""
    front: Floats
    """The least key in the queue, and the width of the next band."""

    @classmethod
    def for_map(cls, roads: Roadmap) -> Self:
        """Room for the largest search. Only the part that is used takes up memory."""
        slots = len(roads.near_stop)
        entries = slots + len(roads.onward) // 2 + heap.PADDING + 1
        return cls(
            scanned=np.zeros(slots, bool),
            distance=np.full(slots, np.inf),
            trail=np.empty((slots, 2), np.uint32),
            sweep=np.empty(entries, np.uint32),
            keys=np.empty((2, entries)),
            queue=np.empty((2, entries), np.uint32),
            reached=np.empty((2, slots // 2 + 1), np.uint32),
            counts=np.zeros((2, 3), np.int64),
            front=np.empty((2, 2)),
        )


@inlined
def _forget(labels: Labels) -> None:
    for side in range(2):
        for i in range(labels.counts[side, _REACHED]):
            slot = labels.reached[side, i]
            labels.scanned[slot], labels.distance[slot] = False, np.inf
        for count in range(3):
            labels.counts[side, count] = 0


@inlined
def _requeue(labels: Labels, height: Floats, side: int) -> int:
    """Queue each slot that awaits a scan exactly once. Returns how many there are."""
    queued = 0
    for i in range(labels.counts[side, _REACHED]):
        slot = labels.reached[side, i]
        if not labels.scanned[slot]:
            labels.queue[side, queued] = slot
            labels.keys[side, queued] = labels.distance[slot] + (1 - 2 * side) * height[slot >> 1]
            queued += 1
    return queued


@inlined
def _least(keys: Floats, count: int) -> float:
    least = np.inf
    for i in range(count):
        key = keys[unsigned(i)]
        least = key if key < least else least
    return least


@kernel
def _sweep(
    roads: Roadmap,
    weights: Weights,
    labels: Labels,
    height: Floats,
    side: int,
    limit: float,
    best: float,
    meeting: int,
) -> tuple[float, int]:
    """Scan one band of keys, which ends at ``limit`` at the latest.

    Returns the cost of the best route so far, and a slot where its two halves meet.
    """
    scanned, distance, sweep = labels.scanned, labels.distance, labels.sweep
    keys, queue, reached = labels.keys[side], labels.queue[side], labels.reached[side]
    waiting, known = labels.counts[side, _QUEUED], labels.counts[side, _REACHED]
    if waiting > len(height):
        waiting = _requeue(labels, height, side)
    least, band = labels.front[side, _LEAST_KEY], labels.front[side, _BAND]
    top = least + band if least + band < limit else limit
    top = top if top > least else least

    # Writing to both lists and lengthening only one avoids a branch that cannot be predicted.
    due = queued = signed(0)
    for i in range(waiting):
        key, slot = keys[unsigned(i)], queue[unsigned(i)]
        sweep[unsigned(due)], queue[unsigned(queued)], keys[unsigned(queued)] = slot, slot, key
        due += key <= top
        queued += key > top

    # A band that is too wide wastes scans, and one too narrow wastes passes over the queue.
    aim = 8 + waiting // 4
    sign, most, done, scans = 1.0 - 2 * side, due + 2 * aim, signed(0), 0
    while done < due and done < most and due + queued <= len(scanned):
        slot = sweep[unsigned(done)]
        done += 1
        if scanned[slot]:
            continue
        scanned[slot], here = True, distance[slot]
        scans += 1
        row = unsigned(slot + len(scanned) * roads.near_stop[slot])
        first, last = roads.first[row], roads.first[unsigned(row + 1)]
        if weights.era != 0:
            for arc in range(first, last):
                if here < distance[roads.onward[arc]]:
                    refresh(weights, roads.step[arc])
        for arc in range(first, last):
            onward, step = roads.onward[arc], roads.step[arc]
            there, before = here + weights.weight[step], distance[onward]
            if there < before:
                reached[unsigned(known)] = onward
                known += before == np.inf
                scanned[onward], distance[onward] = False, there
                labels.trail[onward, 0], labels.trail[onward, 1] = slot, step
                key = there + sign * height[unsigned(onward >> 1)]
                sweep[unsigned(due)] = queue[unsigned(queued)] = onward
                keys[unsigned(queued)] = key
                due += key <= top
                queued += key > top
                if there + distance[unsigned(onward ^ 1)] < best:
                    best, meeting = there + distance[unsigned(onward ^ 1)], signed(onward)
    for i in range(done, due):
        slot = sweep[i]
        queue[queued], keys[queued] = slot, distance[slot] + sign * height[slot >> 1]
        queued += 1

    if done < aim:
        band *= 2.0 if 2 * done < aim else 1.25
    elif band > roads.grain * 1e-6:
        band *= 0.5 if done < due else 0.8
    labels.front[side, _LEAST_KEY], labels.front[side, _BAND] = _least(keys, queued), band
    labels.counts[side, _QUEUED], labels.counts[side, _REACHED] = queued, known
    labels.counts[side, _SCANS] += scans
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
    how many scans were made.
    """
    _forget(labels)
    counts, front, distance = labels.counts, labels.front, labels.distance
    best, meeting = np.inf, signed(0)
    for i in range(len(seeds)):
        slot, side = seeds[i], seeds[i] & 1
        distance[slot], labels.trail[slot, 0] = head_starts[i], slot
        labels.reached[side, counts[side, _REACHED]] = slot
        counts[side, _REACHED] += 1
        if distance[slot] + distance[slot ^ 1] < best:
            best, meeting = distance[slot] + distance[slot ^ 1], slot
    for side in range(2):
        counts[side, _QUEUED] = _requeue(labels, height, side)
        front[side, _LEAST_KEY] = _least(labels.keys[side], counts[side, _QUEUED])
        front[side, _BAND] = roads.grain
    while front[0, _LEAST_KEY] + front[1, _LEAST_KEY] < best:
        side = signed(both_ways and counts[1, _QUEUED] < counts[0, _QUEUED])
        limit = best - front[1 - side, _LEAST_KEY]
        best, meeting = _sweep(roads, weights, labels, height, side, limit, best, meeting)
    return best, meeting, counts[0, _SCANS] + counts[1, _SCANS]


@kernel
def trace(weights: Weights, labels: Labels, meeting: int, out: Ints) -> tuple[int, int, float]:
    """Write the positions of the route's links, if they fit.

    Returns how many they are, the slot where the route starts, and the weight of its lightest step.
    """
    first, before, start, lightest = weights.first_link, 0, meeting & ~1, np.inf
    while labels.trail[start, 0] != start:
        step = labels.trail[start, 1]
        before += signed(first[step + 1]) - signed(first[step])
        start = signed(labels.trail[start, 0])
    end = before
    for side in range(2):
        slot = meeting & ~1 | side
        while labels.trail[slot, 0] != slot:
            step = labels.trail[slot, 1]
            lightest = weights.weight[step] if weights.weight[step] < lightest else lightest
            source = signed(first[step])
            size = signed(first[step + 1]) - source
            if side == 0:
                place = before = before - size
            else:
                place, end = end, end + size
            if end <= len(out):
                for i in range(size):
                    out[place + i] = weights.step_link[source + i]
            slot = signed(labels.trail[slot, 0])
    return end, start, lightest


@kernel
def survey(
    roads: Roadmap, weights: Weights, labels: Labels, height: Floats, most: int, reach: float
) -> tuple[int, float]:
    """Carry the last search on past its meeting, and work what it learns into the potential.

    Each side makes about ``most`` scans, at most ``reach`` farther. The exact distances of either
    side, cut off at the farthest, would make a potential; the new one is the mean of the two.
    Returns how many scans have been made, and the largest height that was given.
    """
    counts, front, distance = labels.counts, labels.front, labels.distance
    for side in range(2):
        limit = front[side, _LEAST_KEY] + reach
        while counts[side, _SCANS] < most and front[side, _LEAST_KEY] < limit:
            _sweep(roads, weights, labels, height, side, limit, np.inf, signed(0))
    # Both sides' keys rest on the old heights, so all rises are worked out before any is made.
    for side in range(2):
        sign, farthest = 1.0 - 2 * side, -np.inf
        for slot in labels.reached[side, : counts[side, _REACHED]]:
            key = distance[slot] = distance[slot] + sign * height[slot >> 1]
            if farthest < key < front[side, _LEAST_KEY]:
                farthest = key
        for slot in labels.reached[side, : counts[side, _REACHED]]:
            short = farthest - distance[slot]
            distance[slot] = sign * short / 2 if short > 0 else 0.0
    tallest = 0.0
    for side in range(2):
        for slot in labels.reached[side, : counts[side, _REACHED]]:
            height[slot >> 1] += distance[slot]
            size = abs(height[slot >> 1])
            tallest = size if size > tallest else tallest
    return counts[0, _SCANS] + counts[1, _SCANS], tallest


@kernel
def lower(
    roads: Roadmap, weights: Weights, labels: Labels, height: Floats, heads: Groups, links: Ints
) -> float:
    """Mend the potential now that these links may be cheaper, by lowering what leads to them.

    Returns the lowest height that was given.
    """
    _forget(labels)
    keys, queue, queued, lowest = labels.keys[1], labels.queue[1], signed(0), 0.0
    heap.clear(keys)
    for link in links:
        step = step_of(weights, link)
        for i in range(heads.first[step], heads.first[step + 1]):
            slot = unsigned(2 * heads.members[i] + 1)
            if not labels.scanned[slot]:
                labels.scanned[slot] = True
                heap.push(keys, queue, queued, height[slot >> 1], slot)
                queued += 1
    while queued:
        here, slot = keys[0], queue[0]
        heap.pop(keys, queue, queued)
        queued -= 1
        labels.scanned[slot] = False
        if here == height[slot >> 1]:
            row = slot + len(labels.scanned) * roads.near_stop[slot]
            for arc in range(roads.first[row], roads.first[row + 1]):
                there, onward = here + step_weight(weights, roads.step[arc]), roads.onward[arc]
                if there < height[onward >> 1]:
                    height[onward >> 1] = there
                    lowest = there if there < lowest else lowest
                    heap.push(keys, queue, queued, there, onward)
                    queued += 1
    return lowest
