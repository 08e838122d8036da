"""The demo's first page: everyone on one road, then spread out, and at what cost."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pathdiv_db.db.session import Session
from pathdiv_db.results.metrics import read_metrics
from pathdiv_db.results.stored import find
from pathdiv_db.show import basemap, maps, wording
from pathdiv_db.show.backdrop import Backdrop, read_backdrop
from pathdiv_db.show.canvas import new_figure, save_figure, styled
from pathdiv_db.show.palette import LOAD_COLOURS, load_classes
from pathdiv_db.show.scene import Scene, read_scene
from pathdiv_db.show.web.page import embedded, render, save_page

_MAP_WIDTH_IN = 5.0


def write_glance(
    session: Session, run_id: int, place: str, links: Mapping[str, tuple[str, str]], path: Path
) -> Path:
    """Set a run beside its first path alone. ``links`` has a title and a line for each file."""
    run = find(session, "run", run_id)
    metrics, spread = read_metrics(session, run_id), read_scene(session, run_id)
    alone = read_scene(session, run_id, 1)
    alone = replace(alone, path_count=spread.path_count, load=alone.load.assign(load=run.k))
    backdrop = read_backdrop(session, run.network_id, spread.geometries)
    [(unit,)] = session.execute(
        "SELECT cost_unit FROM pathdiv.network WHERE network_id = %s", [run.network_id]
    )
    page = render(
        "report/glance.html",
        title=f"{run.k} drivers, one trip across {place}",
        method=wording.method_text(run.method, run.parameters),
        metrics=metrics,
        unit=unit,
        before=_side(alone, backdrop),
        after=_side(spread, backdrop),
        classes=[(each, each.colour(LOAD_COLOURS)) for each in load_classes(spread.path_count)],
        credit=backdrop.credit,
        links=links,
        map=None,
        wording=wording,
    )
    return save_page(page, path)


def _side(scene: Scene, backdrop: Backdrop) -> dict[str, Any]:
    """A map, the kilometres of road in use, and the drivers on an average one of them."""
    with styled(), TemporaryDirectory() as folder:
        figure = new_figure(_MAP_WIDTH_IN, _MAP_WIDTH_IN * backdrop.aspect)
        ax = figure.add_subplot()
        basemap.draw_backdrop(ax, backdrop, notes=False)
        for kind in load_classes(scene.path_count):
            maps.draw_class(ax, scene, kind, LOAD_COLOURS)
        maps.draw_stops(ax, scene, 1.2)
        basemap.draw_scale_bar(ax, backdrop.window)
        save_figure(figure, picture := Path(folder, "map.png"))
        metres = scene.load["length_m"].sum()
        drivers = (scene.load["load"] * scene.load["length_m"]).sum() / (metres or 1)
        return {"picture": embedded(picture), "km": metres / 1000, "drivers": drivers}
