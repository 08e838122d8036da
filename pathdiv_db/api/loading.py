"""Loading a network, and what its load found."""

from typing import TYPE_CHECKING, Any

from pathdiv_db.load.atomic import check_name, new_network

if TYPE_CHECKING:
    from pathdiv_db.api.database import Database
    from pathdiv_db.api.network import Network


def load(
    database: "Database",
    source: Any,
    *,
    name: str,
    replace: bool = False,
    drop_runs: bool = False,
    turn_restrictions: bool = True,
    profile: Any = None,
    clip: Any = None,
    columns: Any = None,
    crs: Any = None,
    speed_kmh: float | None = None,
) -> "Network":
    """Load a road network."""
    from pathlib import Path

    from pathdiv_db.api.network import Network
    from pathdiv_db.load.graph import build_graph
    from pathdiv_loaders.edges import build_roads, edge_columns
    from pathdiv_loaders.job import Report
    from pathdiv_loaders.roads import store_roads
    from pathdiv_loaders.table import read_table

    check_name(name)
    with new_network(
        database._connection, name, database._progress, replace=replace, drop_runs=drop_runs
    ) as job:
        if isinstance(source, str | Path) and {".osm", ".pbf"} & set(Path(source).suffixes):
            from pathdiv_loaders.osm import load_osm

            report = load_osm(
                job, [Path(source)], turn_restrictions=turn_restrictions, profile=profile, clip=clip
            )
        else:
            table = read_table(source, edge_columns(columns))
            report = store_roads(
                job, build_roads(table, Report("table"), speed_kmh=speed_kmh), clip
            )
        build_graph(job.session, job.network_id)
        job.session.execute(
            "UPDATE pathdiv.network SET format = %s, cost_unit = %s, attribution = %s"
            " WHERE network_id = %s",
            [report.format, report.cost_unit, report.attribution, job.network_id],
        )
    return Network(database, job.network_id, name)


def summary(network: "Network") -> None:
    """What the load kept and dropped."""
