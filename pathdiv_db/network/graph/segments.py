"""Each chain as it is searched: its legal moves from end to end, and its way back."""

from dataclasses import dataclass

import numpy as np

from pathdiv_db.db.arrays import Floats, Ints
from pathdiv_db.network.graph.chains import Chains
from pathdiv_db.network.graph.packing import Lists
from pathdiv_db.network.graph.roads import Roads
from pathdiv_db.network.graph.turns import STATE_BITS, Moves

_STATE = (1 << STATE_BITS) - 1


@dataclass(frozen=True)
class Segments:
    """The directions of the chains, referred to by their position in ``Chains.chains``."""

    links: Lists
    first: Ints
    last: Ints
    moves: list[list[int]]
    """For each arc, the state that it leaves << STATE_BITS | the state that it reaches."""
    forward: Ints
    """For each row of ``pathdiv._chain``, the segment that runs from its tail, or -1."""
    reverse: Ints
    """The one that runs back along the same edges, or -1."""
    number: Ints

    @property
    def arcs(self) -> int:
        """How many rows a search of all segments takes."""
        return sum(map(len, self.moves))

    def sums(self, values: Floats) -> Floats:
        """Add up a value of each link, in order of travel."""
        owner = np.arange(len(self.first)).repeat(self.links.lengths)
        return np.bincount(owner, values[self.links.elements]).astype(np.float64)


def find_segments(roads: Roads, moves: Moves, chains: Chains) -> Segments:
    """Merge the moves along each chain, and pair its two directions."""
    links = Lists.of(chains.chains)
    ends = links.lengths.cumsum()
    first, last = links.elements[ends - links.lengths], links.elements[ends - 1]
    tail, head = roads.tail[first], roads.head[last]
    own, opposite = np.arange(len(first)), _opposites(roads.link[first], roads.link[last])
    rising = (tail < head) | ((tail == head) & (own > opposite))
    rows = np.flatnonzero(rising | (opposite < 0))
    rows = rows[np.argsort(np.minimum(tail, head)[rows], kind="stable")]
    forward, reverse = np.where(rising[rows], [rows, opposite[rows]], [opposite[rows], rows])
    number = np.empty(len(first), np.int64)
    for parity, way in enumerate((forward, reverse)):
        number[way[way >= 0]] = 2 * np.flatnonzero(way >= 0) + parity
    return Segments(links, first, last, _merged(moves, chains), forward, reverse, number)


def _opposites(first_link: Ints, last_link: Ints) -> Ints:
    """For each segment, the one that has the same edges at its ends the other way round, or -1."""
    order = np.argsort(first_link)
    found = order[np.searchsorted(first_link[order], last_link ^ 1).clip(max=len(order) - 1)]
    mirrored = (first_link[found] == last_link ^ 1) & (last_link[found] == first_link ^ 1)
    return np.where(mirrored, found, -1)


def _merged(moves: Moves, chains: Chains) -> list[list[int]]:
    """Only the nodes that another chain leads to can enter a chain."""
    entered = {node for i in np.flatnonzero(chains.in_core).tolist() for node in moves[i].values()}
    merged = []
    for chain in chains.chains:
        arcs = []
        for tail, head in moves[chain[0]].items():
            if tail in entered:
                reached = head
                for link in chain[1:]:
                    reached = moves[link][reached]
                arcs.append((tail & _STATE) << STATE_BITS | reached & _STATE)
        merged.append(arcs)
    return merged
