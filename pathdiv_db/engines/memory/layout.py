"""The graph as the searches read it: chains merged, dead ends aside, both ways round.

A *step* is a merged chain or a single link: chains come first, then one step for each link. A
*slot* is a node as one side of a search sees it: 2 × node from the start, plus 1 from the end.
Junctions and chains are renumbered depth first, so that a search reads few lines of the cache.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from pathdiv_db.db.arrays import Bools, Floats, Ints
from pathdiv_db.engines.memory.compiled import kernel
from pathdiv_db.engines.memory.groups import Groups, Indexes, offsets


class Arcs(NamedTuple):
    """Arcs in no particular order."""

    step: Ints
    tail: Ints
    head: Ints


class Roadmap(NamedTuple):
    """The arcs that one trip's searches follow.

    Each slot has two rows. Row ``slot`` lists its chains. Row ``slot + len(near_stop)`` adds its
    single links, and is read in place of the first where ``near_stop[slot]``.
    """

    first: Indexes
    onward: Indexes
    """The slot that each arc leads to."""
    step: Indexes
    near_stop: Bools
    grain: float
    """A cost that is small for this network. It affects only speed."""


@dataclass(frozen=True, eq=False, repr=False)
class Layout:
    """What all trips on a network share."""

    rank: Ints
    """The number here of each node of the `MemoryGraph`."""
    first: Indexes
    onward: Indexes
    step: Indexes
    grain: float
    step_links: Groups
    step_tails: Groups
    step_heads: Groups
    chain_weight: Floats
    chain_of_link: Ints
    """-1 in a dead end."""
    region_links: Groups
    stop_regions: Groups
    """For each vertex, the regions that a trip which stops there searches link by link."""

    @classmethod
    def arrange(
        cls,
        *,
        node_count: int,
        cost: Floats,
        link_arcs: Arcs,
        chain_arcs: Arcs,
        chains: Groups,
        region: Ints,
        stop_regions: Groups,
    ) -> Self:
        """Lay out the arcs of links and of chains, given the links of each chain."""
        chain_count, links = len(chains.first) - 1, np.arange(len(cost))
        step_count = chain_count + len(cost)
        rank = _ranks(chain_arcs, node_count)
        start = np.zeros(chain_count, np.int64)
        start[chain_arcs.step] = rank[chain_arcs.tail]
        chain_rank = np.argsort(np.argsort(start, kind="stable"))

        step = np.concatenate([chain_rank[chain_arcs.step], chain_count + link_arcs.step])
        tail = rank[np.concatenate([chain_arcs.tail, link_arcs.tail])]
        head = rank[np.concatenate([chain_arcs.head, link_arcs.head])]
        first, onward, row_step = _rows(Arcs(step, tail, head), len(chain_arcs.step), node_count)

        chain = np.repeat(chain_rank, np.diff(chains.first))
        chain_of_link = np.full(len(cost), -1)
        chain_of_link[chains.members] = chain
        region_count = 1 + int(max(region.max(initial=0), stop_regions.members.max(initial=0)))
        return cls(
            rank=rank,
            first=first,
            onward=onward,
            step=row_step,
            grain=float(np.median(cost[cost > 0])) / 8 if cost.any() else 1.0,
            step_links=Groups.by(
                np.concatenate([chain, chain_count + links]),
                step_count,
                np.concatenate([chains.members, links]),
            ),
            step_tails=Groups.by(step, step_count, tail),
            step_heads=Groups.by(step, step_count, head),
            chain_weight=np.bincount(chain, cost[chains.members], chain_count).astype(np.float64),
            chain_of_link=chain_of_link,
            region_links=Groups.by(region, region_count),
            stop_regions=stop_regions,
        )

    def links_near(self, vertices: Ints) -> Ints:
        """The links that a trip which stops at these vertices cannot take as parts of chains."""
        return self.region_links.of(self.stop_regions.of(vertices))

    def unmerge(self, links: Ints, cost: Floats) -> tuple[Roadmap, Floats]:
        """The arcs, and each step's weight, with these links in place of their chains.

        A step that is not in use weighs infinity.
        """
        steps = len(self.chain_weight) + links
        near_stop = np.zeros((len(self.rank), 2), bool)
        near_stop[self.step_tails.of(steps), 0] = near_stop[self.step_heads.of(steps), 1] = True
        weight = np.empty(len(self.chain_weight) + len(cost))
        weight[: len(self.chain_weight)] = self.chain_weight
        weight[len(self.chain_weight) :] = np.inf
        chains = self.chain_of_link[links]
        weight[chains[chains >= 0]] = np.inf
        weight[steps] = cost[links]
        return Roadmap(self.first, self.onward, self.step, near_stop.ravel(), self.grain), weight


def _ranks(chain_arcs: Arcs, node_count: int) -> Ints:
    """A number for each node: the ends of chains depth first, then all others."""
    ends = np.concatenate([chain_arcs.tail, chain_arcs.head])
    neighbours = Groups.by(ends, node_count, np.concatenate([chain_arcs.head, chain_arcs.tail]))
    roots = np.argsort(np.diff(neighbours.first) == 0, kind="stable")
    rank = np.full(node_count, -1)
    _number_depth_first(neighbours, roots, np.empty(len(ends) + 1, np.uint32), rank)
    return rank


@kernel
def _number_depth_first(neighbours: Groups, roots: Ints, stack: Indexes, rank: Ints) -> None:
    count = 0
    for root in roots:
        stack[0], size = root, 1
        while size:
            size -= 1
            node = stack[size]
            if rank[node] < 0:
                rank[node] = count
                count += 1
                for i in range(neighbours.first[node], neighbours.first[node + 1]):
                    stack[size] = neighbours.members[i]
                    size += 1


def _rows(arcs: Arcs, merged: int, node_count: int) -> tuple[Indexes, Indexes, Indexes]:
    """The arrays of a `Roadmap`. The first ``merged`` arcs are those of chains."""
    firsts, onwards, steps, filled = [], [], [], 0
    for count in (merged, len(arcs.step)):
        step, tail, head = (column[:count].astype(np.uint32) for column in arcs)
        slot = np.concatenate([2 * tail, 2 * head + 1]).astype(np.int64)
        order = np.argsort(slot, kind="stable")
        firsts.append(filled + offsets(slot, 2 * node_count)[:-1])
        onwards.append(np.concatenate([2 * head, 2 * tail + 1])[order])
        steps.append(np.concatenate([step, step])[order])
        filled += len(slot)
    firsts.append(np.array([filled], np.uint32))
    return np.concatenate(firsts), np.concatenate(onwards), np.concatenate(steps)
