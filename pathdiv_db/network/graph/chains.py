"""Shrink the graph without changing any answer: set dead ends aside and merge chains.

What is left when dead ends are peeled off is the core, and its vertices that offer a choice or
carry a rule are junctions. Taking the junctions away splits the links into regions. A trip that
stops inside a region searches that region link by link, and all others as merged chains.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from pathdiv_db.db.arrays import Bools, Ints
from pathdiv_db.network.graph.roads import Roads, adjacency
from pathdiv_db.network.graph.turns import Moves


@dataclass(frozen=True)
class Chains:
    """The outcome, with links and vertices referred to by their position in ``Roads``."""

    chains: list[list[int]]
    """The links of each chain from one junction to the next, in order of travel."""
    in_core: Bools
    region: Ints
    choices: Ints
    """For each link, the most ways to go on that a route can have where the link starts."""
    stop_regions: list[list[int]]
    """For each vertex, the regions that a trip which stops there searches link by link."""


def find_chains(roads: Roads, moves: Moves) -> Chains:
    """Find the core, its chains and the regions."""
    size = len(roads.vertex_id)
    tail, head = roads.tail, roads.head
    low, high = np.divmod(np.unique(_pairs(roads)[roads.usable]), size)
    pinned = roads.restricted | moves.turning_places | _has_parallels(roads, moves.bans_u_turns)
    core, neighbours = _peel(size, low, high, pinned)
    junction = core & (pinned | (neighbours != 2))
    in_core = core[tail] & core[head] & roads.usable

    inner = ~junction[low] & ~junction[high]
    _, part = connected_components(adjacency(size, low[inner], high[inner]), directed=False)
    region = np.select(
        [~junction[tail], ~junction[head]], [part[tail], part[head]], size + np.arange(len(tail))
    ).astype(np.int64)
    ways_out = np.bincount(tail[in_core], minlength=size)
    choices = np.where(pinned, ways_out, np.minimum(ways_out, neighbours - 1)).clip(min=1)
    return Chains(
        chains=_follow(roads, in_core, junction),
        in_core=in_core,
        region=region,
        choices=choices[tail],
        stop_regions=_stop_regions(roads, junction, in_core, part.astype(np.int64), region),
    )


def _pairs(roads: Roads) -> Ints:
    """One number for the two ends of each link, whichever way it runs."""
    low: Ints = np.minimum(roads.tail, roads.head)
    high: Ints = np.maximum(roads.tail, roads.head)
    return low * len(roads.vertex_id) + high


def _has_parallels(roads: Roads, bans_u_turns: bool) -> Bools:
    """Whether each vertex is joined to one neighbour in several ways that a route can tell apart.

    Two opposite one-way edges are as good as one two-way edge, except where U-turns are
    forbidden: there they are a loop to turn round in.
    """
    pair = _pairs(roads)
    if bans_u_turns:
        _, one_per_edge = np.unique(roads.link >> 1, return_index=True)
        pair = pair[one_per_edge] * 2
    else:
        pair = pair * 2 + (roads.tail < roads.head)
    pairs, count = np.unique(pair, return_counts=True)
    return roads.marked(np.concatenate(np.divmod(pairs[count > 1] // 2, len(roads.vertex_id))))


def _peel(size: int, low: Ints, high: Ints, pinned: Bools) -> tuple[Bools, Ints]:
    """Remove leaves until none is left. Returns who remains, and with how many neighbours."""
    ends, others = np.concatenate([low, high]), np.concatenate([high, low])
    degrees = np.bincount(ends, minlength=size)
    # For a leaf, the sum of the remaining neighbours is the one neighbour.
    sums = np.zeros(size, np.int64)
    np.add.at(sums, ends, others)
    degree, neighbour_sum, stays = degrees.tolist(), sums.tolist(), pinned.tolist()
    leaves = np.flatnonzero((degrees == 1) & ~pinned).tolist()
    while leaves:
        leaf = leaves.pop()
        if degree[leaf] == 1:
            parent = neighbour_sum[leaf]
            degree[leaf] = 0
            degree[parent] -= 1
            neighbour_sum[parent] -= leaf
            if degree[parent] == 1 and not stays[parent]:
                leaves.append(parent)
    degrees = np.array(degree, np.int64)
    return pinned | (degrees > 0), degrees


def _follow(roads: Roads, in_core: Bools, junction: Bools) -> list[list[int]]:
    """Follow each link out of a junction to the next one, unless a one-way street faces it."""
    tail, head, ends_chain = roads.tail.tolist(), roads.head.tolist(), junction.tolist()
    leaving: dict[int, list[int]] = {}
    for link in np.flatnonzero(in_core & ~junction[roads.tail]).tolist():
        leaving.setdefault(tail[link], []).append(link)
    chains = []
    for link in np.flatnonzero(in_core & junction[roads.tail]).tolist():
        chain = [link]
        while not ends_chain[head[chain[-1]]]:
            last = chain[-1]
            onward = [step for step in leaving.get(head[last], ()) if head[step] != tail[last]]
            if not onward:
                break
            chain += onward
        else:
            chains.append(chain)
    return chains


def _stop_regions(
    roads: Roads, junction: Bools, in_core: Bools, part: Ints, region: Ints
) -> list[list[int]]:
    """A stop opens its own region; at a junction, or in a dead end off one, all that meet there.

    Merged chains can only be entered from other chains, not from a standing start or a dead end.
    """
    around: dict[int, set[int]] = {vertex: set() for vertex in np.flatnonzero(junction).tolist()}
    anchor: dict[int, int] = {}
    for ends in (roads.tail, roads.head):
        touching = junction[ends] & roads.usable
        for vertex, number in zip(ends[touching].tolist(), region[touching].tolist(), strict=True):
            around[vertex].add(number)
        dead_end = touching & ~in_core
        anchor.update(zip(region[dead_end].tolist(), ends[dead_end].tolist(), strict=True))
    return [
        sorted(around.get(anchor.get(own, vertex), (own,)))
        for vertex, own in enumerate(part.tolist())
    ]
