"""Loading a network, and what its load found."""

import warnings
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

from pathdiv_db.errors import InvalidParameterError, PathdivWarning
from pathdiv_db.network.arguments import check_flags, checked_options
from pathdiv_db.network.atomic import check_name
from pathdiv_db.network.summary import LoadSummary, read_summary

if TYPE_CHECKING:
    import geopandas
    import networkx
    import pandas
    import pyproj
    import shapely

    from pathdiv_db.api.database import Database
    from pathdiv_db.api.network import Network

_File: TypeAlias = str | PathLike[str]


def load(
    database: "Database",
    source: "_File | Sequence[_File] | pandas.DataFrame | networkx.Graph[Any]",
    *,
    name: str,
    replace: bool = False,
    drop_runs: bool = False,
    turn_restrictions: bool = True,
    profile: _File | None = None,
    clip: "Sequence[float] | shapely.Geometry | geopandas.GeoDataFrame | _File | None" = None,
    columns: Mapping[str, str | None] | None = None,
    crs: "str | int | pyproj.CRS | None" = None,
    speed_kmh: float | None = None,
    layer: str | None = None,
    encoding: str | None = None,
    cost_unit: str | None = None,
    attribution: str | None = None,
) -> "Network":
    """Load a road network, whole or not at all.

    An option that does not apply to the source is refused.

    Parameters
    ----------
    source
        The path or URL of OpenStreetMap data (or a list of them), an edge table, a layer of
        lines, GraphML or a TNTP network; a DataFrame or GeoDataFrame; an OSMnx or NetworkX graph;
        or ``"table:NAME"`` for an edge table in this database.
    name
        What to call the network.
    replace
        Replace a network of this name. It stays in use until the new one is complete.
    drop_runs
        Allow ``replace`` to delete that network's stored results.
    turn_restrictions
        For OpenStreetMap: whether routes obey turn restrictions.
    profile
        For OpenStreetMap: a TOML file that overrides speeds and classes.
    clip
        Keep the roads inside ``(west, south, east, north)``, a Shapely polygon in longitude and
        latitude, or the polygons of a GeoDataFrame or a file.
    columns
        Your heading for each of pathdiv's names, such as ``{"cost": "minutes"}``.
        None leaves that column unread.
    crs
        The coordinate reference system, if the source lacks one or has it wrong.
    speed_kmh
        For a source without costs: the speed of the roads that have none.
    layer
        The layer or sheet, if the file has several.
    encoding
        The code page of a text file or shapefile, if it is not Unicode.
    cost_unit
        The unit of the source's own costs, such as ``"min"``. It converts nothing.
    attribution
        The credit that maps of the network carry.

    Returns
    -------
    Network
        Its ``summary`` says what was kept and dropped.

    Warns
    -----
    PathdivWarning
        For what had to be assumed about the source.

    Examples
    --------
    >>> dc = db.load("dc.osm.pbf", name="dc")
    >>> db.load("streets.gpkg", name="streets", speed_kmh=40)
    """
    from pathdiv_db.api.network import Network
    from pathdiv_db.network.pipeline import load_network

    check_name(name)
    check_flags(replace=replace, drop_runs=drop_runs, turn_restrictions=turn_restrictions)
    if drop_runs and not replace:
        raise InvalidParameterError(
            "drop_runs applies only when a network is replaced.",
            "Add --replace (replace=True in Python), or leave it out.",
        )
    options = checked_options(
        turn_restrictions=turn_restrictions,
        profile=profile,
        clip=clip,
        columns=columns,
        crs=crs,
        speed_kmh=speed_kmh,
        layer=layer,
        encoding=encoding,
        cost_unit=cost_unit,
        attribution=attribution,
    )
    network_id, notes = load_network(
        database._connection,
        list(source) if isinstance(source, list | tuple) else [source],
        name,
        options,
        database._progress,
        replace=replace,
        drop_runs=drop_runs,
    )
    for note in notes:
        warnings.warn(note, PathdivWarning, stacklevel=2)
    return Network(database, network_id, name)


def summary(network: "Network") -> LoadSummary:
    """What the load kept and dropped, and the sources, options and versions behind it."""
    with network._database._connection.session() as session:
        return read_summary(session, network.id)
