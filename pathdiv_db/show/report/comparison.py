"""The runs of several methods on one trip, side by side: figure 2, and the web map."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from pathdiv_db.db.session import Session
from pathdiv_db.results.metrics import Metrics, read_metrics
from pathdiv_db.results.stored import find
from pathdiv_db.show import basemap, maps
from pathdiv_db.show.backdrop import Backdrop, read_backdrop
from pathdiv_db.show.canvas import literal, new_figure, save_figure, styled
from pathdiv_db.show.palette import FAINT_INK, load_classes, shades
from pathdiv_db.show.report import panels
from pathdiv_db.show.report.results import Method, listed_methods
from pathdiv_db.show.scene import Scene, read_scene
from pathdiv_db.show.web.content import Layer, map_content
from pathdiv_db.show.web.page import map_page
from pathdiv_db.show.wording import detour_text, metrics_text, number_text

_SCALE_BY_COLUMNS = {1: 1, 2: 0.85, 3: 0.7, 4: 0.6}


@dataclass(frozen=True)
class Comparison:
    """A scene and its metrics for each method, and the ``content`` of a web map of them all."""

    methods: Sequence[Method]
    scenes: list[Scene]
    metrics: list[Metrics]
    backdrop: Backdrop
    content: dict[str, Any]


def read_comparison(
    session: Session, methods: Sequence[Method], run_ids: Sequence[int], k: int | None
) -> Comparison:
    """Read the first k paths of each method's run."""
    network_id = find(session, "run", run_ids[0]).network_id
    scenes = [read_scene(session, run_id, k) for run_id in run_ids]
    around = [geometry for scene in scenes for geometry in scene.geometries]
    backdrop = read_backdrop(session, network_id, around)
    metrics = [read_metrics(session, run_id, k) for run_id in run_ids]
    layers = [
        Layer(method.label, metrics_text(own), scene, shades(method.look.colour))
        for method, own, scene in zip(methods, metrics, scenes, strict=True)
    ]
    # The page opens on a method from the middle, which shows more than the first, ksp.
    content = map_content(session, network_id, layers, first=len(layers) // 2)
    return Comparison(methods, scenes, metrics, backdrop, content)


def write_comparison(session: Session, run_ids: Mapping[str, int], sheet: Path, page: Path) -> None:
    """Write runs of one trip, by label, as a sheet of maps and as a web page."""
    runs = [find(session, "run", run_id) for run_id in run_ids.values()]
    keys = [
        (label, run.method, run.parameters.get("p", 0))
        for label, run in zip(run_ids, runs, strict=True)
    ]
    methods = listed_methods(range(len(runs)), keys)
    comparison = read_comparison(session, methods, list(run_ids.values()), None)
    with styled():
        save_figure(draw_comparison(comparison), sheet)
    map_page(f"One trip on {runs[0].network_name}", comparison.content).save(page)


def draw_comparison(comparison: Comparison) -> Figure:
    """A map for each method, all with one extent and one set of load classes."""
    scenes, backdrop = comparison.scenes, comparison.backdrop
    rows, columns = panels.grid_shape(len(scenes))
    width_in = panels.WIDTH_IN if columns > 1 else maps.MAP_WIDTH_IN
    row_in = (width_in / columns - 0.16) * backdrop.aspect + 0.54
    figure = new_figure(width_in, rows * row_in + 0.55)
    scale = _SCALE_BY_COLUMNS[columns]
    classes = load_classes(max(scene.path_count for scene in scenes))
    axes = panels.method_panels(figure, comparison.methods)
    for ax, method, scene, own in zip(
        axes, comparison.methods, scenes, comparison.metrics, strict=True
    ):
        basemap.draw_backdrop(ax, backdrop, scale=scale, notes=False)
        maps.draw_load(ax, scene, classes, shades(method.look.colour), scale)
        maps.draw_stops(ax, scene, scale**0.5)
        facts = f"diversity {number_text(own.diversity)}, mean cost {detour_text(own.stretch)}"
        ax.set_xlabel(facts, loc="left", color=FAINT_INK, fontsize=8)
    basemap.draw_scale_bar(axes[0], backdrop.window)
    figure.legend(
        handles=maps.load_keys(classes, shades(FAINT_INK), scenes[0].shortest_label, scale),
        loc="outside lower left",
        alignment="left",
        ncols=len(classes) + 1,
        columnspacing=1.2,
        title="Paths that use the road",
        fontsize=8,
        title_fontsize=8,
    )
    if backdrop.credit:
        corner = 1 - 0.08 / width_in, (0.13 if columns > 1 else 0.3) / figure.get_figheight()
        figure.text(*corner, literal(backdrop.credit), ha="right", color=FAINT_INK, fontsize=7)
    return figure
