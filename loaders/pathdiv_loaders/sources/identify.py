"""Telling what kind of source a user has given, by its content where that shows it."""

import os
import re
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pathdiv_loaders.errors import InvalidParameterError, UnreadableSourceError
from pathdiv_loaders.readers import files
from pathdiv_loaders.readers.files import TABLE_PREFIX
from pathdiv_loaders.readers.text import preview


@dataclass(frozen=True)
class Source:
    """Something to load: files, a frame or graph in memory, or the name of a database table."""

    kind: str
    paths: tuple[Path, ...] = ()
    value: Any = None


def identify(given: list[object]) -> Source:
    """The source that these paths, or this one object, make up."""
    if not given:
        raise InvalidParameterError("There is nothing to load.", "Give at least one file.")
    sources = [_identify(each) for each in given]
    if len(sources) == 1:
        return sources[0]
    for source in sources:
        if source.kind != "osm":
            what = source.paths[0].name if source.paths else f"a {source.kind}"
            raise InvalidParameterError(
                f"Only OpenStreetMap files can be loaded together, and {what} is not one.",
                "Give one source. The other files of a shapefile or a TNTP network are found "
                "beside it.",
            )
    return Source("osm", tuple(dict.fromkeys(source.paths[0] for source in sources)))


def _identify(given: object) -> Source:
    if isinstance(given, str) and given.startswith(TABLE_PREFIX):
        return Source("database", value=given.removeprefix(TABLE_PREFIX))
    if isinstance(given, str | os.PathLike):
        path = files.existing_file(given)
        return Source(_file_kind(path), (path,))
    if _is_a(given, "geopandas", "GeoSeries"):
        return Source("dataframe", value=given.to_frame("geometry"))  # type: ignore[attr-defined]
    if _is_a(given, "pandas", "DataFrame"):
        return Source("dataframe", value=given)
    if _is_a(given, "networkx", "Graph"):
        return Source("graph", value=given)
    raise InvalidParameterError(
        f"A network cannot be loaded from a value of type {type(given).__name__}.",
        "Give a path, a URL, 'table:NAME', a DataFrame or a NetworkX graph.",
    )


def _is_a(value: object, package: str, kind: str) -> bool:
    """`isinstance` without the import: if the package is not loaded, it made no such value."""
    return package in sys.modules and isinstance(value, getattr(sys.modules[package], kind))


def _file_kind(path: Path) -> str:
    suffix = files.format_suffix(path)
    if suffix in (".osm", ".pbf"):
        return "osm"
    start = files.read_start(path)
    text = preview(start)
    is_markup = text.startswith("<")
    if b"OSMHeader" in start[:32] or (is_markup and re.search(r"<osm(Change)?\b", text)):
        return "osm"
    if suffix == ".graphml" or (is_markup and "<graphml" in text):
        return "graph"
    if text.startswith("<?xml") and "<html" not in text:
        raise UnreadableSourceError(
            f"{path.name} is XML, but neither OpenStreetMap data nor GraphML.",
            "Export it as a GeoPackage or as CSV.",
        )

    from pathdiv_loaders.readers.layers import layer_format
    from pathdiv_loaders.sources.tntp import is_tntp

    if is_tntp(path):
        return "tntp"
    if start.startswith(b"PK\x03\x04") and "[Content_Types].xml" in files.archive_members(path):
        return "xlsx"
    return layer_format(path) or "csv"
