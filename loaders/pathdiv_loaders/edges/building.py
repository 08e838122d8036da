"""From a table of edges or of plain lines to roads."""

from contextlib import suppress

import numpy as np
import pandas as pd
import pyproj

from pathdiv_loaders import geometry
from pathdiv_loaders.edges.costs import read_costs
from pathdiv_loaders.edges.noding import node
from pathdiv_loaders.edges.shapes import read_lines
from pathdiv_loaders.edges.topology import connect
from pathdiv_loaders.errors import NoRoadsError, UnreadableSourceError
from pathdiv_loaders.job import Report
from pathdiv_loaders.roads import Roads
from pathdiv_loaders.table import Table

_ENDS_HINT = (
    "An edge table has a header row with source, target and cost. "
    "Name other headings like this: --column source=HEADING (columns in Python)."
)


def build_roads(
    table: Table, report: Report, *, crs: pyproj.CRS | None = None, speed_kmh: float | None = None
) -> Roads:
    """Join the rows by their source and target, or else where their lines share a vertex."""
    report.options["chosen"] = {}
    if "source" in table or "target" in table or not ("geometry" in table or "x1" in table):
        table.require("source", "target", hint=_ENDS_HINT)
    if not len(table):
        raise NoRoadsError(f"{table.origin} has no rows.", "Export it again, with its rows.")
    lines = read_lines(table, crs, report)
    if "source" in table:
        vertices, edges = connect(table, lines, report)
        lines = None if lines is None else edges["geom"].to_numpy()
    length_m = None if lines is None else geometry.lengths_m(lines)
    rows = read_costs(table, length_m, speed_kmh, report)
    if length_m is not None:
        rows["length_m"] = length_m
    _add_attributes(table, rows)
    if "source" in table:
        edges = pd.concat([edges, rows], axis=1)
    else:
        assert lines is not None
        vertices, edges = node(lines, rows, report)
    report.warnings += table.warnings
    return Roads(table.origin, vertices, edges, report)


def _add_attributes(table: Table, rows: pd.DataFrame) -> None:
    for name in ("name", "class"):
        if name in table:
            rows[name] = table.texts(name)
    for name in ("capacity", "bpr_b", "bpr_power", "lanes", "reverse_lanes"):
        if name in table:
            rows[name] = table.numbers(name, least=0, optional=True)
