"""What a map of one run shows, on paper or on a web page."""

from dataclasses import dataclass
from itertools import cycle
from typing import Any

import geopandas as gpd
import shapely

from pathdiv_db.db.session import Session
from pathdiv_db.results import frames
from pathdiv_db.results.paths import run_paths
from pathdiv_db.show.palette import ROUTE_COLOURS
from pathdiv_db.show.wording import cost_text

CASING_PT = 0.8
"""How much wider than a route the white line below it is."""

_SELECT_RUN = """
    SELECT r.method, n.cost_unit, pathdiv._first_paths(r.run_id, %(k)s), best.path_index,
        pathdiv._settled(best.cost, r.shortest_cost) <= r.shortest_cost,
        ARRAY(
            SELECT ST_AsBinary(geom) FROM pathdiv.layer_endpoint WHERE run_id = r.run_id ORDER BY id
        )
    FROM pathdiv.run r JOIN pathdiv.network n USING (network_id), LATERAL (
        SELECT p.path_index, p.cost FROM pathdiv.path p
        WHERE p.run_id = r.run_id AND p.path_index <= coalesce(%(k)s, p.path_index)
        ORDER BY pathdiv._settled(p.cost, r.shortest_cost), p.path_index LIMIT 1
    ) AS best
    WHERE r.run_id = %(run_id)s
"""


@dataclass(frozen=True)
class Route:
    """One of a few alternatives."""

    label: str
    line: shapely.LineString | None
    colour: str
    width: float
    """In points. Later routes are wider and lie below, so that shared stretches show them all."""


@dataclass(frozen=True)
class Scene:
    """The first paths of a run, ready to draw."""

    path_count: int
    load: gpd.GeoDataFrame
    shortest: shapely.LineString | None
    shortest_label: str
    stops: dict[str, shapely.Point]
    """The start A, the end B, and the waypoints by number."""
    routes: list[Route]
    """Only for alternatives, which are drawn a colour each instead of by load."""

    @property
    def geometries(self) -> list[Any]:
        """All that the map has to hold."""
        return [*self.load.geometry, *self.stops.values()]


def read_scene(session: Session, run_id: int, k: int | None = None) -> Scene:
    """Read a run's first k paths."""
    load = frames.edge_load(session, run_id, k)
    [(method, cost_unit, count, best, is_shortest, points)] = session.execute(
        _SELECT_RUN, {"run_id": run_id, "k": k}
    )
    alternatives = method == "alternatives"
    paths = run_paths(session, run_id, k if alternatives else best)
    letters = ["A", *map(str, range(1, len(points) - 1)), "B"]
    return Scene(
        path_count=count,
        load=load,
        shortest=paths.geometry.iloc[best - 1],
        # Paths made elsewhere need not include the network's shortest.
        shortest_label="Shortest path" if is_shortest else "Cheapest of these paths",
        stops={
            letter: shapely.from_wkb(point)
            for letter, point in zip(letters, points, strict=True)
            if point is not None
        },
        routes=_routes(paths, cost_unit) if alternatives else [],
    )


def _routes(paths: gpd.GeoDataFrame, cost_unit: str | None) -> list[Route]:
    step = min(1.9, 8 / len(paths))
    routes = []
    for number, (path, colour) in enumerate(zip(paths.itertuples(), cycle(ROUTE_COLOURS))):
        facts = [cost_text(path.cost, cost_unit)]
        if path.length_m > 0:
            facts.append(f"{path.length_m / 1000:,.1f} km")
        name = path.name if isinstance(path.name, str) else f"Route {number + 1}"
        routes.append(
            Route(f"{name} ({', '.join(facts)})", path.geometry, colour, 2.2 + step * number)
        )
    return routes
