"""Figures 1 and 2: the speed limits, and a map of one pair for each method."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from pathdiv_db.measure.metrics import Metrics
from pathdiv_db.show import basemap, maps
from pathdiv_db.show.backdrop import Backdrop
from pathdiv_db.show.canvas import new_figure
from pathdiv_db.show.palette import FAINT_INK, load_classes, shades
from pathdiv_db.show.report import panels
from pathdiv_db.show.report.results import Results
from pathdiv_db.show.scene import Scene
from pathdiv_db.show.wording import detour_text, number_text


def speed_limits(backdrop: Backdrop) -> Figure:
    """Figure 1."""
    figure = new_figure(*maps.map_size_in(backdrop, legend_rows=1))
    maps.draw_speeds(figure.add_subplot(), backdrop, "")
    return figure


def methods(
    results: Results, scenes: Sequence[Scene], metrics: Sequence[Metrics], backdrop: Backdrop
) -> Figure:
    """Figure 2. All panels have one extent and one set of load classes."""
    rows, columns = panels.grid_shape(len(scenes))
    width_in = panels.WIDTH_IN if columns > 1 else maps.MAP_WIDTH_IN
    figure = new_figure(
        width_in, rows * ((width_in / columns - 0.1) * backdrop.aspect + 0.52) + 0.5
    )
    scale = {1: 1, 2: 0.85, 3: 0.7, 4: 0.6}[columns]
    classes = load_classes(results.k)
    axes = panels.method_panels(figure, results.methods)
    for ax, method, scene, own in zip(axes, results.methods, scenes, metrics, strict=True):
        basemap.draw_backdrop(ax, backdrop, scale=scale, notes=False)
        maps.draw_load(ax, scene, classes, shades(method.look.colour), scale)
        maps.draw_stops(ax, scene, scale**0.5)
        ax.set_xlabel(
            f"diversity {number_text(own.diversity)}, mean cost {detour_text(own.stretch)}",
            loc="left",
            color=FAINT_INK,
            fontsize=8,
        )
    basemap.draw_scale_bar(axes[0], backdrop.window)
    basemap.draw_credit(axes[-1], backdrop.credit)
    figure.legend(
        handles=maps.load_keys(classes, shades(FAINT_INK), scenes[0].shortest_label, scale),
        loc="outside lower center",
        ncols=len(classes) + 1,
        title="Paths that use the road",
        fontsize=8,
        title_fontsize=8,
    )
    return figure
