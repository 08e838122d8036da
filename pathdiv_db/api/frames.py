"""A network as frames, and as a map. `Network` binds these as its methods."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import geopandas as gpd
    from matplotlib.axes import Axes

    from pathdiv_db.api.network import Network


def edges(network: "Network") -> "gpd.GeoDataFrame":
    """The roads.

    Returns
    -------
    GeoDataFrame
        A row per edge in WGS 84, with the columns of table ``pathdiv.edge``. A ``cost`` or
        ``reverse_cost`` of -1 closes that direction.
    """
    from pathdiv_db.results import frames

    with network._database._connection.transaction() as session:
        session.execute("SELECT pathdiv._hold_network(%s)", [network.id])
        return frames.edges(session, network.id)


def vertices(network: "Network") -> "gpd.GeoDataFrame":
    """The junctions and the ends of roads.

    Returns
    -------
    GeoDataFrame
        A row per vertex in WGS 84: ``vertex_id``, ``through`` (false at a barrier or a zone),
        ``in_main`` (whether points can snap to it), ``label`` (the source's id, if that is not a
        whole number) and ``geometry``.
    """
    from pathdiv_db.results import frames

    with network._database._connection.transaction() as session:
        session.execute("SELECT pathdiv._hold_network(%s)", [network.id])
        return frames.vertices(session, network.id)


def plot_network(
    network: "Network", *, ax: "Axes | None" = None, title: str | None = None, legend: bool = True
) -> "Axes":
    """Draw the roads, coloured by the higher speed limit of their two directions.

    Parameters
    ----------
    ax
        The matplotlib axes to draw on; by default those of a new pyplot figure.
    title
        By default the network's name.
    legend
        Whether to put a legend below the map.

    Returns
    -------
    Axes
        In longitude and latitude, so that frames in WGS 84 can be drawn on top.
    """
    from pathdiv_db.show import maps
    from pathdiv_db.show.backdrop import read_backdrop

    with network._database._connection.transaction() as session:
        backdrop = read_backdrop(session, network.id)
    ax = maps.map_axes(ax, backdrop, legend_rows=3)
    maps.draw_speeds(ax, backdrop, network.name if title is None else title, legend=legend)
    return ax
