"""Turn rules as graph structure, so that a plain shortest-path search obeys them.

A node is a vertex together with what is forbidden to whoever has just arrived there. Where turns
are restricted, turning back along the same edge is forbidden everywhere: otherwise a search would
dodge each restriction with a U-turn at the next vertex.
"""

from collections import defaultdict

import numpy as np

from pathdiv_db.network.graph.roads import Roads

STATE_BITS = 16
"""A node is ``vertex << STATE_BITS | state``. State 0 forbids nothing."""

_STUCK = (1 << STATE_BITS) - 1
_RESTRICTED = 1 << STATE_BITS - 1

Moves = list[dict[int, int]]
"""For each link, the nodes from which it may be entered, and the node that each leads to."""

_Bans = frozenset[tuple[int, ...]]


def legal_moves(roads: Roads) -> Moves:
    """Work out every legal way of driving each link."""
    if roads.forbidden:
        return _Expansion(roads).moves()
    tails = roads.tail << STATE_BITS
    heads = roads.head << STATE_BITS | np.where(roads.through[roads.head], 0, _STUCK)
    return [
        {tail: head} if usable else {}
        for tail, head, usable in zip(
            tails.tolist(), heads.tolist(), roads.usable.tolist(), strict=True
        )
    ]


class _Expansion:
    """Visits every node that a driver can reach, creating each on first arrival."""

    def __init__(self, roads: Roads) -> None:
        self._roads = roads
        self._head: list[int] = roads.head.tolist()
        self._through: list[bool] = roads.through.tolist()
        self._nodes: dict[tuple[int, _Bans], int] = {}
        self._states: list[int] = np.where(roads.restricted, _RESTRICTED, 0).tolist()
        self._pending: list[tuple[int, _Bans]] = [
            (vertex << STATE_BITS, frozenset()) for vertex in range(len(roads.vertex_id))
        ]

    def moves(self) -> Moves:
        opened = self._bans_opened_by_links()
        usual_head = [self._arrive(link, bans) for link, bans in enumerate(opened)]
        leaving: list[list[int]] = [[] for _ in self._states]
        tail: list[int] = self._roads.tail.tolist()
        for link in np.flatnonzero(self._roads.usable).tolist():
            leaving[tail[link]].append(link)

        moves: Moves = [{} for _ in opened]
        while self._pending:
            node, bans = self._pending.pop()
            begun = {ban[0] for ban in bans}
            for link in leaving[node >> STATE_BITS]:
                if link not in begun:
                    moves[link][node] = usual_head[link]
                elif (link,) not in bans:
                    carried = {ban[1:] for ban in bans if ban[0] == link}
                    moves[link][node] = self._arrive(link, opened[link] | carried)
        return moves

    def _bans_opened_by_links(self) -> list[_Bans]:
        """For each link, the sequences of links that may not follow it."""
        links: list[int] = self._roads.link.tolist()
        position = {link: i for i, link in enumerate(links)}
        rests = defaultdict(list)
        for turn in self._roads.forbidden:
            rests[turn[0]].append(turn[1:])
        for i, link in enumerate(links):
            if (back := position.get(link ^ 1)) is not None:
                rests[i].append((back,))
        return [frozenset(rests.get(i, ())) for i in range(len(links))]

    def _arrive(self, link: int, bans: _Bans) -> int:
        vertex = self._head[link]
        if not self._through[vertex]:
            return vertex << STATE_BITS | _STUCK
        if not bans:
            return vertex << STATE_BITS
        node = self._nodes.get((vertex, bans))
        if node is None:
            self._states[vertex] += 1
            node = self._nodes[vertex, bans] = vertex << STATE_BITS | self._states[vertex]
            self._pending.append((node, bans))
        return node
