"""The pairs of a study, and how they and their seeds are drawn."""

import hashlib
from dataclasses import dataclass
from itertools import count

from pathdiv_db.db.arrays import Ints, fetch_arrays
from pathdiv_db.db.session import Session
from pathdiv_db.errors import InvalidParameterError
from pathdiv_db.trips.trip import Trip

MOST_PAIRS = 100_000

_MAIN_VERTICES = """
    SELECT array_send(array_agg(vertex_id ORDER BY vertex_id))
    FROM pathdiv.vertex WHERE network_id = %(network_id)s AND in_main
"""


@dataclass(frozen=True)
class Pair:
    """A trip between two vertices, or why the given places make none."""

    source: int | None
    target: int | None
    source_snap_m: float | None = None
    target_snap_m: float | None = None
    failure: str | None = None

    def seed(self, study_seed: int) -> int | None:
        """The seed of its runs. It is the same wherever the pair stands in a list."""
        return None if self.failure else _draw(study_seed, self.source, self.target) % 2**31

    def trip(self, network_id: int) -> Trip:
        """The request for routes, if the pair has not failed."""
        assert self.source is not None
        assert self.target is not None
        snaps = self.source_snap_m, self.target_snap_m
        return Trip(network_id, self.source, self.target, (), *snaps)


def random_pairs(session: Session, network_id: int, wanted: int, seed: int) -> list[Pair]:
    """Pairs from the main part of the network."""
    [vertices] = fetch_arrays(session, _MAIN_VERTICES, {"network_id": network_id})
    return [Pair(source, target) for source, target in draw_pairs(vertices, wanted, seed)]


def draw_pairs(vertices: Ints, wanted: int, seed: int) -> list[tuple[int, int]]:
    """Different pairs, each equally likely. Asking for more only adds to the end."""
    size = len(vertices)
    possible = size * (size - 1)
    if wanted > possible:
        raise InvalidParameterError(
            f"{wanted:,} random pairs were asked for, but the part of the network where all roads "
            f"connect has only {possible:,}.",
            "Ask for fewer, or give the pairs yourself."
            if possible
            else "Give the pairs yourself. If the roads are two-way, load them with reverse_cost.",
        )
    drawn: dict[int, None] = {}
    turns = count()
    while len(drawn) < wanted:
        drawn[_draw(seed, next(turns)) % possible] = None
    places = (divmod(number, size - 1) for number in drawn)
    return [(int(vertices[a]), int(vertices[b + (b >= a)])) for a, b in places]


def _draw(*key: int | None) -> int:
    """128 random bits that depend on the key alone, and on no library's version."""
    return int.from_bytes(hashlib.sha256(" ".join(map(str, key)).encode()).digest()[:16])
