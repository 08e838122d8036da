"""Writing ``report.html`` and ``figures/``."""

import base64
import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from matplotlib.figure import Figure
from PIL import Image

from pathdiv_db.errors import NoGeometryError
from pathdiv_db.measure.metrics import read_metrics
from pathdiv_db.show import wording
from pathdiv_db.show.backdrop import read_backdrop
from pathdiv_db.show.canvas import save_figure, styled
from pathdiv_db.show.export.target import explaining
from pathdiv_db.show.palette import shades
from pathdiv_db.show.report import atlas, charts
from pathdiv_db.show.report.findings import Evidence, judge
from pathdiv_db.show.report.provenance import provenance_rows
from pathdiv_db.show.report.results import Results, read_results
from pathdiv_db.show.scene import read_scene
from pathdiv_db.show.web.content import Layer, map_content
from pathdiv_db.show.web.page import render, save_page

if TYPE_CHECKING:
    from pathdiv_db.api.study import Study

FIGURE_NAMES = (
    "1-speed-limits",
    "2-methods",
    "3-path-costs",
    "4-pairs",
    "5-trade-offs",
    "6-growth",
)

_TASK = "Drawing the figures"
_MOST_FAILURES_LISTED = 20


@dataclass(frozen=True)
class _Maps:
    """What only a network with geometry has."""

    figures: tuple[Callable[[], Figure], Callable[[], Figure]]
    content: dict[str, Any]
    has_speeds: bool
    guessed_share: float | None


def write_report(study: "Study", folder: Path) -> Path:
    """Write a finished study's figures and its page into a folder, and return the page's path."""
    provenance = study.provenance()
    results = read_results(study, provenance["network"]["cost_unit"])
    maps = _read_maps(study, results)
    drawings = [
        *(maps.figures if maps else (None, None)),
        *(
            partial(chart, results)
            for chart in (charts.path_costs, charts.pairs, charts.trade_offs, charts.growth)
        ),
    ]
    pictures = []
    for name, draw in zip(FIGURE_NAMES, drawings, strict=True):
        study._database._progress(_TASK, len(pictures), len(drawings))
        pictures.append(_write_figure(draw, folder / "figures" / name))
    study._database._progress(_TASK, len(pictures), len(drawings))

    failures = results.pairs[results.pairs["failure"].notna()]
    page = render(
        "report/report.html",
        title=f"Diverse routes on {study.network.name}",
        results=results,
        findings=judge(Evidence(results.k, results.summary, results.skyline, results.growth)),
        pictures=pictures,
        maps=maps,
        map=maps and maps.content,
        example=results.pairs.set_index("pair_index").loc[results.example_pair].to_dict(),
        each_pair=results.per_pair["pair_index"].nunique() <= charts.MOST_PAIRS_SHOWN,
        failure_count=len(failures),
        failures=failures.head(_MOST_FAILURES_LISTED).to_dict("records"),
        network=provenance["network"],
        provenance=provenance_rows(provenance),
        wording=wording,
    )
    return save_page(page, folder / "report.html")


def _read_maps(study: "Study", results: Results) -> _Maps | None:
    runs = study.runs(results.example_pair).values()
    network_id = study.network.id
    with study._database._connection.transaction() as session:
        try:
            whole = read_backdrop(session, network_id)
        except NoGeometryError:
            return None
        scenes = [read_scene(session, run.id, results.k) for run in runs]
        metrics = [read_metrics(session, run.id, results.k) for run in runs]
        around = [geometry for scene in scenes for geometry in scene.geometries]
        near = read_backdrop(session, network_id, around)
        layers = [
            Layer(method.label, wording.metrics_text(own), scene, shades(method.look.colour))
            for method, own, scene in zip(results.methods, metrics, scenes, strict=True)
        ]
        content = map_content(session, network_id, layers)
        [(has_speeds, guessed_share)] = session.execute(
            "SELECT count(speed_kmh) > 0, "
            "sum(length_m) FILTER (WHERE speed_guessed) / nullif(sum(length_m), 0) "
            "FROM pathdiv.edge WHERE network_id = %s",
            [network_id],
        )
    return _Maps(
        figures=(
            partial(atlas.speed_limits, whole),
            partial(atlas.methods, results, scenes, metrics, near),
        ),
        # The page opens on a method from the middle, which says more than the first, ksp.
        content=content | {"first": len(layers) // 2},
        has_speeds=has_speeds,
        guessed_share=guessed_share,
    )


def _write_figure(draw: Callable[[], Figure] | None, stem: Path) -> dict[str, Any] | None:
    """Write a figure as PNG and SVG, and return it as a picture for the page."""
    png, svg = stem.with_suffix(".png"), stem.with_suffix(".svg")
    with explaining(stem.parent):
        stem.parent.mkdir(parents=True, exist_ok=True)
        if draw is None:
            # An earlier report's map must not pass for this one's.
            png.unlink(missing_ok=True)
            svg.unlink(missing_ok=True)
            return None
    with styled(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = draw()
        save_figure(figure, png)
        save_figure(figure, svg)
    with Image.open(png) as image, io.BytesIO() as packed:
        image.convert("RGB").save(packed, "WEBP", quality=92, method=2)
        return {
            "name": stem.name,
            "source": "data:image/webp;base64," + base64.b64encode(packed.getvalue()).decode(),
            "width": image.width // 2,
            "height": image.height // 2,
        }
