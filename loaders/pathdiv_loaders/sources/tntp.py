"""The TNTP format of the Transportation Networks for Research: links, nodes and trips."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import shapely

from pathdiv_loaders import geometry
from pathdiv_loaders.errors import (
    InvalidParameterError,
    NoRoadsError,
    PathdivError,
    UnreadableSourceError,
)
from pathdiv_loaders.job import Report
from pathdiv_loaders.readers import files
from pathdiv_loaders.readers.geojson import read_geojson
from pathdiv_loaders.readers.table import Columns, Table, read_table
from pathdiv_loaders.readers.table.frames import read_frame
from pathdiv_loaders.readers.table.grid import gather
from pathdiv_loaders.readers.text import decode, preview, quoted
from pathdiv_loaders.roads import CLOSED, Roads
from pathdiv_loaders.sources.edges.costs import MOST_COST
from pathdiv_loaders.sources.edges.shapes import choose_crs

_LINK_FIELDS = ["init_node", "term_node", "capacity", "length", "free_flow_time", "b", "power"]
_NODE_COLUMNS = Columns(
    {
        "node": ["node_id", "id"],
        "x": ["lon", "longitude"],
        "y": ["lat", "latitude"],
        "geometry": [],
    }
)
_TAG = re.compile(r"<([^<>]*)>(.*)")
_ORIGIN = re.compile(r"origin\s*(\S+?)\s*;?", re.IGNORECASE)
# Files round their total.
_TOTAL_TOLERANCE = 1e-4


@dataclass(frozen=True)
class _Document:
    origin: str
    tags: dict[str, str]
    comments: list[str]
    lines: list[tuple[int, str]]

    def number(self, tag: str) -> float | None:
        value = self.tags.get(tag)
        if value is None:
            return None
        if not re.fullmatch(r"[0-9]{1,18}(\.[0-9]*)?([eE][+-]?[0-9]{1,2})?", value):
            raise UnreadableSourceError(
                f"{self.origin}: <{tag}> is {quoted(value)}, not a number.", "Correct it."
            )
        return float(value)


def is_tntp(source: object) -> bool:
    """Whether a source is a file in this format, by its name or its first lines."""
    if not isinstance(source, str | os.PathLike):
        return False
    path = files.existing_file(source)
    tagged = re.search(r"^\s*<NUMBER OF", preview(files.read_start(path)), re.I | re.M)
    return files.format_suffix(path) == ".tntp" or tagged is not None


def read_trips(source: str | os.PathLike[str]) -> Table:
    """A ``*_trips.tntp`` file as a table with columns origin, destination and trips."""
    document = _read(files.existing_file(source))
    rows, origin = [], None
    for number, line in document.lines:
        if match := _ORIGIN.fullmatch(line):
            origin = match[1]
            continue
        for entry in filter(None, map(str.strip, line.split(";"))):
            if origin is None or entry.count(":") != 1:
                raise UnreadableSourceError(
                    f"{document.origin}, row {number}: {quoted(entry)} is not a trip.",
                    "A *_trips.tntp file has lines such as 'Origin 1', "
                    "each followed by entries such as '2 : 100.0;'.",
                )
            rows.append((number, [origin, *entry.split(":")]))
    if not rows:
        raise UnreadableSourceError(f"{document.origin} has no trips.", "Download it again.")
    table = _table(document, ["origin", "destination", "trips"], rows)
    stated, total = document.number("TOTAL OD FLOW"), table.numbers("trips", least=0).sum()
    if stated is not None and abs(total - stated) > max(_TOTAL_TOLERANCE * stated, 0.5):
        table.warnings.append(
            f"{document.origin} holds {total:,.1f} trips, but its <TOTAL OD FLOW> is "
            f"{stated:,.1f}. Check that the file is complete."
        )
    return table


def find_nodes(path: Path) -> Path | None:
    """The file of coordinates beside a network: ``X_node.tntp`` or ``X_nodes.geojson``."""
    stem = re.sub(r"(_net(work)?)?(\.(tntp|txt))*(\.(gz|bz2|xz))?$", "", path.name, flags=re.I)
    wanted = re.compile(rf"{re.escape(stem)}_nodes?\.(tntp|txt|csv|geojson)(\.gz)?", re.I)
    beside = sorted(each for each in path.parent.glob("*") if wanted.fullmatch(each.name))
    # GeoJSON says what its coordinates mean, and the other formats do not.
    return min(beside, key=lambda each: files.format_suffix(each) != ".geojson", default=None)


def read_network(path: Path, nodes: Path | None, crs: pyproj.CRS | None) -> Roads:
    """A ``*_net.tntp`` file. Links are numbered from 1, and cost their free-flow time."""
    document = _read(path)
    report = Report("tntp")
    table = _links(document, report)
    edges = pd.DataFrame(
        {
            "edge_id": np.arange(1, len(table) + 1),
            "source": table.integers("init_node"),
            "target": table.integers("term_node"),
            "cost": abs(table.numbers("free_flow_time", least=0, most=MOST_COST)),
            "reverse_cost": CLOSED,
            "capacity": table.numbers("capacity", least=0),
            "bpr_b": table.numbers("b", least=0),
            "bpr_power": table.numbers("power", least=0),
        }
    )
    report.warnings += table.warnings
    ids = np.union1d(edges["source"], edges["target"])
    first_through = document.number("FIRST THRU NODE")
    if first_through is None:
        report.warnings.append(f"{path.name} has no <FIRST THRU NODE>, so routes may pass zones.")
    through = ids >= (-np.inf if first_through is None else first_through)
    report.kept["zones closed to through traffic"] = int((~through).sum())
    headings = " ".join([document.tags.get("ORIGINAL HEADER", ""), *document.comments])
    if re.search(r"time[ _]?\(min", headings, re.IGNORECASE):
        report.cost_unit = "min"

    roads = Roads(path.name, pd.DataFrame({"vertex_id": ids, "through": through}), edges, report)
    if nodes is None and crs is not None:
        raise InvalidParameterError(
            f"{path.name} has no file of coordinates beside it, so crs does not apply.",
            "Put X_node.tntp beside X_net.tntp, or leave out crs.",
        )
    if nodes is not None:
        try:
            _add_geometry(roads, nodes, crs)
        except PathdivError as error:
            if crs is not None:
                raise
            report.options.pop("crs", None)
            report.warnings.append(f"The network is loaded without coordinates. {error}")
    return roads


def _read(path: Path) -> _Document:
    document = _Document(path.name, {}, [], [])
    content = decode(files.read_bytes(path), path.name).content
    for number, line in enumerate(map(str.strip, content.split("\n")), start=1):
        if tag := _TAG.fullmatch(line):
            name = " ".join(tag[1].upper().split())
            document.tags[name] = tag[2].strip().removesuffix(";").strip()
            if name == "END OF METADATA":
                # What stands above it without a tag is a title.
                document.lines.clear()
        elif line.startswith(("~", "#")):
            document.comments.append(line)
        elif data := line.partition("~")[0].strip():
            document.lines.append((number, data))
    return document


def _table(document: _Document, names: list[str], rows: list[tuple[int, list[str]]]) -> Table:
    return gather(document.origin, names, rows, Columns(dict.fromkeys(names, ())), typed=True)


def _links(document: _Document, report: Report) -> Table:
    rows = [(number, line.rstrip("; \t").split()) for number, line in document.lines]
    rows = [(number, fields) for number, fields in rows if fields and fields[0] != "init_node"]
    if not rows:
        raise NoRoadsError(f"{document.origin} has no links.", "Name the *_net.tntp file.")
    width = max(len(rows[0][1]), len(_LINK_FIELDS))
    for number, fields in rows:
        if len(fields) != width:
            raise UnreadableSourceError(
                f"{document.origin}, row {number}: a link needs {width} values here, "
                f"and this has {len(fields)}.",
                f"The links of a *_net.tntp file start with {', '.join(_LINK_FIELDS)}. "
                "Check that this is that file, and that it is complete.",
            )
    stated = document.number("NUMBER OF LINKS")
    if stated is not None and stated != len(rows):
        finding = (
            f"{document.origin} has {len(rows):,} links, but its <NUMBER OF LINKS> is "
            f"{stated:,.0f}."
        )
        if stated > len(rows):
            raise UnreadableSourceError(
                finding, "Download it again or, if you removed links, correct the number."
            )
        report.warnings.append(f"{finding} All were loaded.")
    # Some files order the columns differently, and say so in the comment above them.
    names = _LINK_FIELDS
    for comment in document.comments:
        words = comment.lower().strip("~#; \t").split()
        if len(words) == width and all(words.count(name) == 1 for name in _LINK_FIELDS):
            names = words
    return _table(document, names, [(number, fields[: len(names)]) for number, fields in rows])


def _add_geometry(roads: Roads, path: Path, crs: pyproj.CRS | None) -> None:
    table = _nodes(path)
    if "geometry" in table:
        places = table.cells["geometry"]
        other = (shapely.get_type_id(places) != shapely.GeometryType.POINT) | shapely.is_empty(
            places
        )
        table.refuse(other, "geometry", "is not a point", "Give each node a point.")
        given = shapely.get_coordinates(places)
    else:
        table.require("x", "y")
        given = np.column_stack([table.numbers("x"), table.numbers("y")])
    points = geometry.to_wgs84(
        given, choose_crs(crs, table.systems.get("geometry"), table.origin, roads.report)
    )
    if (wrong := geometry.off_the_globe(points)).any():
        raise UnreadableSourceError(
            f"{table.where(int(wrong.argmax()))} is not a longitude and latitude.",
            "Name the coordinates' system with --crs (crs in Python).",
        )
    nodes = pd.Index(table.integers("node"))
    table.refuse(nodes.duplicated(), "node", "is listed twice", "Keep one row for each node.")
    ids = roads.vertices["vertex_id"]
    if not (known := ids.isin(nodes)).all():
        raise UnreadableSourceError(f"{path.name} lacks node {ids[~known].iloc[0]}.", "Add it.")
    at = [nodes.get_indexer(pd.Index(roads.edges[end])) for end in ("source", "target")]
    roads.vertices["geom"] = geometry.point_shapes(points[nodes.get_indexer(pd.Index(ids))])
    roads.edges["geom"] = geometry.straight_lines(points[at[0]], points[at[1]])
    roads.edges["length_m"] = geometry.distances_m(points[at[0]], points[at[1]])


def _nodes(path: Path) -> Table:
    suffix = files.format_suffix(path)
    if suffix == ".geojson":
        frame = read_geojson(files.read_bytes(path), path.name)
        table = read_frame(frame, path.name, _NODE_COLUMNS)
    elif suffix == ".csv":
        table = read_table(path, _NODE_COLUMNS)
    else:
        document = _read(path)
        rows = [(number, line.rstrip("; \t").split()[:3]) for number, line in document.lines]
        header = ["node", "x", "y"]
        if rows and _NODE_COLUMNS.score(rows[0][1]):
            named = rows.pop(0)[1]
            header = named if _NODE_COLUMNS.score(named) == len(header) else header
        table = gather(path.name, header, rows, _NODE_COLUMNS)
    table.require("node")
    return table
