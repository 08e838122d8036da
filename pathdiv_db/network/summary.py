"""What a stored network says about its own load."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from psycopg.rows import dict_row

from pathdiv_db.db.session import Session
from pathdiv_db.errors import UnknownNetworkError

_QUERY = """
    SELECT name, format, vertex_count, edge_count, cost_unit, attribution, sources, options,
        versions, loaded_at, summary
    FROM pathdiv.network WHERE network_id = %s
"""


@dataclass(frozen=True)
class LoadSummary:
    """What the load of a network kept and dropped, and what it was made from.

    Attributes
    ----------
    name, format, vertex_count, edge_count
        The network's name, its kind of source, and its size. A two-way edge counts once.
    cost_unit
        ``"s"`` for seconds; None if the source does not say.
    kept, dropped
        Counts, by a phrase that says of what, and why.
    guessed_speed_share
        The share of edges with a default speed, from 0 to 1; None if the source gave costs.
    main_share
        The share of vertices in the main strongly connected part, from 0 to 1.
    warnings
        What the load warned of.
    attribution
        The credit that maps carry.
    sources
        Each input's ``name`` and ``sha256`` and, for a file, its size in ``bytes``.
    options, versions, loaded_at
        The settings that were in force, the version of each tool, and the time.
    unread_columns
        The headings in a table of edges that the load did not use.
    """

    name: str
    format: str
    vertex_count: int
    edge_count: int
    cost_unit: str | None
    kept: dict[str, int]
    dropped: dict[str, int]
    guessed_speed_share: float | None
    main_share: float
    warnings: list[str] = field(repr=False)
    attribution: str | None = field(repr=False)
    sources: list[dict[str, Any]] = field(repr=False)
    options: dict[str, Any] = field(repr=False)
    versions: dict[str, str] = field(repr=False)
    loaded_at: datetime = field(repr=False)
    unread_columns: list[str] = field(default_factory=list, repr=False)


def read_summary(session: Session, network_id: int) -> LoadSummary:
    """The summary that was stored with a network."""
    row = session.cursor(row_factory=dict_row).execute(_QUERY, [network_id]).fetchone()
    if row is None:
        raise UnknownNetworkError(
            "The network has been dropped or replaced since it was opened.",
            "Open it again by its name.",
        )
    found = row.pop("summary")
    for counts in ("kept", "dropped"):
        found[counts] = dict(sorted(found[counts].items(), key=lambda item: -item[1]))
    return LoadSummary(**row, **found)


def read_bounds(session: Session, network_id: int) -> tuple[float, float, float, float] | None:
    """The box around a network; None if it has no coordinates."""
    [bounds] = session.execute(
        "SELECT ST_XMin(extent), ST_YMin(extent), ST_XMax(extent), ST_YMax(extent)"
        " FROM pathdiv.network WHERE network_id = %s",
        [network_id],
    )
    return None if None in bounds else bounds
