"""From a table of edges or of plain lines to roads."""

import re

import numpy as np
import pandas as pd
import pyproj

from pathdiv_loaders import geometry
from pathdiv_loaders.errors import NoRoadsError, UnreadableSourceError
from pathdiv_loaders.job import Report
from pathdiv_loaders.readers.table import Columns, Table
from pathdiv_loaders.readers.table.columns import heading_key
from pathdiv_loaders.readers.text import quoted
from pathdiv_loaders.roads import Roads
from pathdiv_loaders.sources.edges.costs import read_costs
from pathdiv_loaders.sources.edges.noding import node
from pathdiv_loaders.sources.edges.shapes import read_lines
from pathdiv_loaders.sources.edges.topology import connect

_ENDS_HINT = (
    "An edge table has a header row with source, target and cost. "
    "Name other headings like this: --column source=HEADING (columns in Python)."
)
_VAGUE = ("source", "from", "to")
_ABOUT_DIRECTION = re.compile(
    r"rev[a-z]*[\W_]*co|cost.*(rev|back)|back.*cost|(one|two)[\W_]*way|direct|^dir$", re.IGNORECASE
)


def build_roads(
    table: Table,
    report: Report,
    columns: Columns,
    *,
    crs: pyproj.CRS | None = None,
    speed_kmh: float | None = None,
) -> Roads:
    """Join the rows by their source and target, or else where their lines share a vertex."""
    _set_aside_unused(table, columns)
    if "source" in table or "target" in table or not ("geometry" in table or "x1" in table):
        table.require("source", "target", hint=_ENDS_HINT)
    if not len(table):
        raise NoRoadsError(f"{table.origin} has no rows.", "Export it again, with its rows.")
    lines = read_lines(table, crs, report)
    if "source" in table:
        vertices, edges = connect(table, lines, report)
        lines = None if lines is None else edges["geom"].to_numpy()
        edges = pd.concat([edges, _values(table, lines, columns, speed_kmh, report)], axis=1)
    elif lines is None:
        raise NoRoadsError(f"{table.origin} has neither lines nor source and target.", _ENDS_HINT)
    else:
        vertices, edges = node(lines, _values(table, lines, columns, speed_kmh, report), report)
    _warn_of_directions(table, columns, edges, report)
    report.options["columns"] = table.headings
    report.warnings += table.warnings
    return Roads(table.origin, vertices, edges, report)


def _set_aside_unused(table: Table, columns: Columns) -> None:
    """Leave in the table only the columns that will be read."""
    unused = set()
    if "geometry" in table and "x1" in columns.chosen and "geometry" not in columns.chosen:
        unused.add("geometry")
    if "geometry" in table and not {"source", "target"} & columns.chosen.keys():
        # A layer's "source" may say where the data is from, and its "from" may name a street.
        ends = [name for name in ("source", "target") if name in table]
        in_full = [heading_key(table.headings[name]) for name in ends] == ["source", "target"]
        if not in_full and not any(_starts_with_number(table, name) for name in ends):
            unused |= {name for name in ends if heading_key(table.headings[name]) in _VAGUE}
    if "cost" in table:
        unused |= {"speed_kmh", "speed_mph"} - set(columns.chosen)
    # Tables of directed edges list a two-way street twice, and may mark both rows as two-way.
    directed = "source" in table and "source" not in unused and "oneway" not in columns.chosen
    if directed or "reverse_cost" in table:
        unused.add("oneway")
    table.headings = {name: text for name, text in table.headings.items() if name not in unused}


def _starts_with_number(table: Table, name: str) -> bool:
    return any(re.fullmatch(r"-?[0-9.]+", text or "") for text in table.texts(name)[:1])


def _values(
    table: Table,
    lines: geometry.Lines | None,
    columns: Columns,
    speed_kmh: float | None,
    report: Report,
) -> pd.DataFrame:
    """Everything about each row but its ends and its line."""
    length_m = None if lines is None else geometry.lengths_m(lines)
    if "length_m" in table:
        stated = table.numbers("length_m", least=0, most=1e9, optional=length_m is not None)
        length_m = stated if length_m is None else np.where(np.isnan(stated), length_m, stated)
    rows = read_costs(table, length_m, speed_kmh, columns, report)
    if length_m is not None:
        rows["length_m"] = length_m
    for name in ("name", "class"):
        if name in table:
            rows[name] = table.texts(name)
    for name in ("capacity", "bpr_b", "bpr_power"):
        if name in table:
            rows[name] = table.numbers(name, least=0, optional=True)
    # Routes do not depend on these, so an odd value is no reason to refuse the table.
    for name in ("lanes", "reverse_lanes"):
        if name in table:
            try:
                rows[name] = table.numbers(name, least=0, optional=True)
            except UnreadableSourceError as error:
                report.warnings.append(f"{error.cause} The column is left out.")
    line_id = "id" if "source" not in table and "way_id" not in table else "way_id"
    if line_id in table:
        whole = [
            re.fullmatch(r"(-?[0-9]{1,18})(\.0)?", text or "") for text in table.texts(line_id)
        ]
        rows["way_id"] = pd.array([match and int(match[1]) for match in whole], "Int64")
    return rows


def _warn_of_directions(
    table: Table, columns: Columns, edges: pd.DataFrame, report: Report
) -> None:
    """Point out a column that seems to give directions, if leaving it unread may matter."""
    if any(name in table or name in columns.chosen for name in ("reverse_cost", "oneway")):
        return
    heading = next((text for text in table.all_headings if _ABOUT_DIRECTION.search(text)), None)
    if heading is None:
        return
    if "source" in table:
        ends = list(zip(edges["source"].tolist(), edges["target"].tolist(), strict=True))
        if not set(ends).isdisjoint(
            (target, source) for source, target in ends if source != target
        ):
            return
    report.warnings.append(
        f"Every row of {table.origin} is {'one' if 'source' in table else 'two'}-way, since column "
        f"{quoted(heading)} was not read. To use it, add --column oneway=HEADING or "
        "--column reverse_cost=HEADING (columns in Python)."
    )
