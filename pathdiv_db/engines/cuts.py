"""Where a trip's positions cut their links, and how each leg uses the parts."""

from typing import NamedTuple

from pathdiv_db.trips.trip import Position, Trip


class Part(NamedTuple):
    """A stretch of a link, between two shares of its length in the direction of travel."""

    link: int
    begin: float
    end: float


class Cuts:
    """Links are given by id. Those that the network lacks, or has closed, are not sorted out.

    Attributes
    ----------
    stops
        For each stop, where it lies on each of its links. Empty at a vertex.
    bounds
        For each of those links, the ends of its pieces in order, from 0 to 1.
    """

    def __init__(self, trip: Trip) -> None:
        positions = trip.positions or [None] * len(trip.stops)
        self.stops = [{} if position is None else _on_links(position) for position in positions]
        self._blocks = [spot for block in trip.blocks for spot in _on_links(block).items()]
        self.bounds = {
            link: [0.0, *sorted({each[link] for each in self.stops if link in each}), 1.0]
            for stop in self.stops
            for link in stop
        }

    def is_blocked(self, link: int, begin: float, end: float) -> bool:
        """Whether a closed area lies on this stretch."""
        return any(on == link and begin <= at <= end for on, at in self._blocks)

    def parts(self, leg: int) -> tuple[list[Part], list[Part], list[Part]]:
        """The open ways out of a leg's start, into its end, and from one straight to the other.

        None passes either stop: a route that did would only be a longer form of another.
        """
        start, end = self.stops[leg : leg + 2]
        straight = [link for link in start if link in end and start[link] < end[link]]
        kinds = (
            [Part(link, at, 1.0) for link, at in start.items() if link not in straight],
            [Part(link, 0.0, at) for link, at in end.items() if link not in straight],
            [Part(link, start[link], end[link]) for link in straight],
        )
        if not self._blocks:
            return kinds
        out, into, along = ([part for part in kind if not self.is_blocked(*part)] for kind in kinds)
        return out, into, along


def _on_links(position: Position) -> dict[int, float]:
    edge_id, fraction, twin = position
    links = {2 * edge_id: fraction, 2 * edge_id + 1: 1 - fraction}
    return links if twin is None else links | _on_links(Position(twin, 1 - fraction))
