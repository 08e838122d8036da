"""Reading any source but OpenStreetMap into roads."""

import hashlib
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd
import pyproj
import shapely

from pathdiv_loaders.job import Job, Report
from pathdiv_loaders.options import Options
from pathdiv_loaders.readers import layers
from pathdiv_loaders.readers.table import read_table
from pathdiv_loaders.roads import OSM_CREDIT, Roads
from pathdiv_loaders.sources import tntp
from pathdiv_loaders.sources.edges import build_roads, edge_columns
from pathdiv_loaders.sources.identify import Source

_READERS = {
    "parquet": "pyarrow",
    **dict.fromkeys(["geopackage", "shapefile", "flatgeobuf"], "pyogrio"),
}


def with_companions(source: Source) -> list[Path]:
    """Every file that the source is read from."""
    if source.kind == "tntp":
        return [*source.paths, *filter(None, [tntp.find_nodes(source.paths[0])])]
    return layers.companions(source.paths[0]) if source.kind == "shapefile" else [*source.paths]


def read_roads(job: Job, source: Source, options: Options) -> Roads:
    """The network that a source holds."""
    if source.kind == "tntp":
        roads = tntp.read_network(source.paths[0], tntp.find_nodes(source.paths[0]), options.crs)
    elif source.kind == "graph":
        from pathdiv_loaders.sources.graphs import graph_roads, read_graphml

        roads = graph_roads(
            read_graphml(source.paths[0]) if source.paths else source.value,
            source.paths[0].name if source.paths else "The graph",
            columns=options.columns,
            crs=options.crs,
            speed_kmh=options.speed_kmh,
        )
    else:
        roads = _from_table(job, source, options)
    if "geom" in roads.edges:
        roads.report.versions["proj"] = pyproj.proj_version_str
    return roads


def fingerprint(roads: Roads) -> str:
    """The SHA-256 of what was read, for a source that is not a file."""
    digest = hashlib.sha256()
    for name in sorted(roads.edges.columns):
        column: Any = roads.edges[name]
        if name == "geom":
            column = pd.Series(shapely.to_wkb(column.to_numpy(), byte_order=1))
        if column.dtype.kind == "f":
            digest.update(name.encode() + column.to_numpy().astype("<f8").tobytes())
        else:
            digest.update(name.encode() + ascii(column.tolist()).encode())
    return digest.hexdigest()


def _from_table(job: Job, source: Source, options: Options) -> Roads:
    columns, report = edge_columns(options.columns), Report(source.kind)
    given = f"table:{source.value}" if source.kind == "database" else source.value
    table = read_table(
        source.paths[0] if source.paths else given,
        columns,
        encoding=options.encoding,
        layer=options.layer,
        shape="Line",
        session=job.session,
    )
    if reader := _READERS.get(source.kind):
        report.versions[reader] = version(reader)
    if {"osm_id", "osmid"}.intersection(table.all_headings):
        report.attribution = OSM_CREDIT
    job.check_deadline()
    return build_roads(table, report, columns, crs=options.crs, speed_kmh=options.speed_kmh)
