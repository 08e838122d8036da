"""The map of a network or of one run: on Matplotlib's axes, or as a web page."""

from matplotlib.axes import Axes

from pathdiv_db.db.session import Session
from pathdiv_db.results.metrics import read_metrics
from pathdiv_db.results.stored import find
from pathdiv_db.show import maps
from pathdiv_db.show.backdrop import read_backdrop
from pathdiv_db.show.scene import read_scene
from pathdiv_db.show.web.content import Layer, map_content
from pathdiv_db.show.web.page import WebMap, map_page
from pathdiv_db.show.wording import method_text, metrics_text


def plot_network(
    session: Session, network_id: int, ax: Axes | None, title: str, *, legend: bool
) -> Axes:
    """Draw the roads by speed limit."""
    backdrop = read_backdrop(session, network_id)
    ax = maps.map_axes(ax, backdrop, legend_rows=3)
    maps.draw_speeds(ax, backdrop, title, legend=legend)
    return ax


def plot_run(
    session: Session,
    run_id: int,
    ax: Axes | None,
    k: int | None = None,
    title: str | None = None,
    *,
    legend: bool = True,
) -> Axes:
    """Draw a run's first k paths on their roads."""
    run, layer = find(session, "run", run_id), _layer(session, run_id, k)
    backdrop = read_backdrop(session, run.network_id, layer.scene.geometries)
    ax = maps.map_axes(ax, backdrop, legend_rows=len(layer.scene.routes) or 2)
    title = f"{layer.label}: {layer.facts}" if title is None else title
    maps.draw_run(ax, layer.scene, backdrop, title, legend=legend)
    return ax


def explore_run(session: Session, run_id: int, k: int | None, tiles: bool | str) -> WebMap:
    """The same as a page to pan and zoom."""
    run = find(session, "run", run_id)
    content = map_content(session, run.network_id, [_layer(session, run_id, k)], tiles)
    return map_page(f"Run {run_id} on {run.network_name}", content)


def _layer(session: Session, run_id: int, k: int | None) -> Layer:
    run = find(session, "run", run_id)
    facts = metrics_text(read_metrics(session, run_id, k))
    return Layer(method_text(run.method, run.parameters), facts, read_scene(session, run_id, k))
