"""From staged ways to edges: Python judges each distinct set of tags, and SQL does the rest."""

from collections import Counter
from importlib.resources import files
from typing import TYPE_CHECKING

from psycopg import sql
from psycopg.types.json import Jsonb

from pathdiv_loaders.job import Job, Report
from pathdiv_loaders.osm.profile import Profile
from pathdiv_loaders.osm.rules import Road, blocks_cars, read_road
from pathdiv_loaders.osm.staging import Staging

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry

_RULE_TABLES = """
    CREATE UNLOGGED TABLE {staging}.rule (
        rule_id integer, tags jsonb, class text, reversed boolean, speed_guessed boolean,
        speed_kmh float8, reverse_speed_kmh float8, lanes float8, reverse_lanes float8);
    CREATE UNLOGGED TABLE {staging}.blocking (tags jsonb)
"""
_INSIDE = "ST_Intersects({}::geometry, ST_MakePoint(x / 1e7::float8, y / 1e7::float8))"
_COUNTS = """
    SELECT (SELECT count(DISTINCT way_id) FROM {staging}.span),
        count(DISTINCT way_id), count(DISTINCT node_id),
        (SELECT count(*) FROM pathdiv.vertex WHERE network_id = {network_id} AND NOT through)
    FROM {staging}.step WHERE x IS NULL
"""
_EXAMPLES = 5


def make_edges(
    job: Job, staging: Staging, profile: Profile, clip: "BaseGeometry | None", report: Report
) -> None:
    """Insert the network's edges and vertices, and count what became of the ways."""
    staging.execute(_RULE_TABLES)
    roads = _judge_ways(staging, profile, report)
    _judge_barriers(staging, profile)
    inside = sql.SQL("true") if clip is None else sql.SQL(_INSIDE).format(clip.wkb_hex)
    network_id = sql.Literal(job.network_id)
    script = files(__package__).joinpath("split.sql").read_text(encoding="utf-8")
    staging.execute(script, inside=inside, network_id=network_id)

    [(ways, torn, missing, barriers)] = staging.execute(_COUNTS, network_id=network_id)
    report.kept |= {"ways": ways, "barriers that block cars": barriers}
    where = "file" if clip is None else "clip"
    report.dropped[f"ways with no two neighbouring nodes in the {where}"] = roads - ways
    report.dropped["nodes that ways name but the file lacks"] = missing
    if torn:
        report.warnings.append(
            f"Nodes are missing from {torn:,} of the ways, as at the rim of a clipped extract. "
            "These ways break at the gaps."
        )


def _judge_ways(staging: Staging, profile: Profile, report: Report) -> int:
    """Write a rule for each set of tags that makes a road; returns the number of such ways."""
    found = staging.execute("SELECT tags, count(*) FROM {staging}.way GROUP BY tags").fetchall()
    unread: Counter[str] = Counter()
    roads = 0
    with staging.copy("rule") as copy:
        for rule_id, (tags, count) in enumerate(found):
            road = read_road(tags, profile)
            if isinstance(road, str):
                report.dropped[road] = report.dropped.get(road, 0) + count
                continue
            roads += count
            copy.write_row((rule_id, Jsonb(tags), *_columns(road)))
            sides = (road.forward, road.backward)
            if value := next((side.unread for side in sides if side and side.unread), None):
                unread[value] += count
    if unread:
        values = sorted(unread, key=lambda value: (-unread[value], value))
        examples = ", ".join(f"{value!r} ({unread[value]:,})" for value in values[:_EXAMPLES])
        more = f" and {len(values) - _EXAMPLES} more" if len(values) > _EXAMPLES else ""
        report.warnings.append(
            f"The maxspeed of {unread.total():,} of the ways gives no speed, so their class's "
            f"default is used: {examples}{more}. A profile can define these under [limits]."
        )
    return roads


def _columns(road: Road) -> tuple[object, ...]:
    """A rule's values. A road open only against its drawn direction is turned round."""
    sides = [side for side in (road.forward, road.backward) if side is not None]
    ahead, back = sides[0], sides[1] if len(sides) > 1 else None
    return (
        road.kind,
        road.forward is None,
        any(side.guessed for side in sides),
        ahead.speed_kmh,
        back and back.speed_kmh,
        ahead.lanes,
        back and back.lanes,
    )


def _judge_barriers(staging: Staging, profile: Profile) -> None:
    found = staging.execute(
        "SELECT DISTINCT barrier FROM {staging}.node WHERE barrier IS NOT NULL"
    ).fetchall()
    with staging.copy("blocking") as copy:
        for (tags,) in found:
            if blocks_cars(tags, profile):
                copy.write_row((Jsonb(tags),))
    staging.execute("ANALYZE {staging}.rule, {staging}.blocking")
