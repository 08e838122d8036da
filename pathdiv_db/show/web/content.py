"""The data of a web map, in the compact form that ``map.js`` reads."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from pathdiv_db.db.session import Session
from pathdiv_db.errors import InvalidParameterError
from pathdiv_db.show.backdrop import points_of, read_backdrop
from pathdiv_db.show.palette import INK, LOAD_COLOURS, MAJOR_ROAD, MINOR_ROAD, load_classes
from pathdiv_db.show.scene import Scene

# Keeps a page within a few megabytes, whatever the network's size.
MOST_BACKGROUND_ROADS = 120_000
_STEPS_PER_DEGREE = 100_000
_PIXELS_PER_POINT = 1.6
_OSM_TILES = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"


@dataclass(frozen=True)
class Layer:
    """One of the runs that the reader can switch between."""

    label: str
    facts: str
    scene: Scene
    ramp: tuple[str, ...] = LOAD_COLOURS


def map_content(
    session: Session,
    network_id: int,
    layers: Sequence[Layer],
    tiles: bool | str = False,
    first: int = 0,
) -> dict[str, Any]:
    """All that a map of some runs of one trip needs, as JSON values. ``first`` is shown first."""
    basemap = _basemap(tiles)
    around = [geometry for layer in layers for geometry in layer.scene.geometries]
    backdrop = read_backdrop(session, network_id, around, reach=1, most=MOST_BACKGROUND_ROADS)
    window = backdrop.window

    used = pd.concat([_drawable(layer.scene) for layer in layers])
    used = used[~used.index.duplicated()].sort_index()
    lines = used.geometry.to_numpy()
    name_of, names = pd.factorize(used["name"].fillna(""))
    class_of, classes = pd.factorize(used["class"].fillna(""))
    stops = layers[0].scene.stops
    points, _ = points_of(stops.values(), window.east)
    return {
        "bounds": [[window.south, window.west], [window.north, window.east]],
        "stepsPerDegree": _STEPS_PER_DEGREE,
        "credit": backdrop.credit,
        "basemap": basemap,
        "first": first,
        "ink": INK,
        "roads": [
            {"colour": colour, "width": width, "lines": _packed(lines, window.east)}
            for colour, width, lines in (
                (MINOR_ROAD, 1.0, backdrop.lines[~backdrop.major]),
                (MAJOR_ROAD, 1.6, backdrop.lines[backdrop.major]),
            )
        ],
        "edges": {
            # As text, because JavaScript's numbers cannot hold every 64-bit id.
            "ids": [str(edge_id) for edge_id in used["edge_id"]],
            "lines": _packed(np.where(used["forward"], lines, shapely.reverse(lines)), window.east),
            "names": names.tolist(),
            "nameOf": name_of.tolist(),
            "classes": classes.tolist(),
            "classOf": class_of.tolist(),
        },
        "stops": dict(zip(stops, points[:, ::-1].tolist(), strict=True)),
        "layers": [_layer(layer, used.index, window.east) for layer in layers],
    }


def _drawable(scene: Scene) -> gpd.GeoDataFrame:
    """The loads that have a line, by edge and extent: a stop may cut an edge into pieces."""
    load = scene.load[scene.load.geometry.notna()]
    extent = shapely.bounds(load.geometry.to_numpy()).round(7).T
    return load.set_index(pd.MultiIndex.from_arrays([load["edge_id"].to_numpy(), *extent]))


def _layer(layer: Layer, pieces: "pd.Index[Any]", east: float) -> dict[str, Any]:
    scene, load = layer.scene, _drawable(layer.scene)
    loads = np.zeros((2, len(pieces)), int)
    loads[(~load["forward"]).astype(int), pieces.get_indexer(load.index)] = load["load"]
    return {
        "label": layer.label,
        "facts": layer.facts,
        "colour": layer.ramp[3],
        "paths": scene.path_count,
        "forward": loads[0].tolist(),
        "backward": loads[1].tolist(),
        "classes": [
            {
                "least": kind.least,
                "label": kind.label,
                "colour": kind.colour(layer.ramp),
                "width": round(kind.width * _PIXELS_PER_POINT, 1),
            }
            for kind in load_classes(scene.path_count)
        ],
        "shortest": {"label": scene.shortest_label, "lines": _packed([scene.shortest], east)},
        "routes": [
            {
                "label": route.label,
                "colour": route.colour,
                "width": round(route.width * _PIXELS_PER_POINT, 1),
                "lines": _packed([route.line], east),
            }
            for route in scene.routes
        ],
    }


def _packed(geometries: Iterable[Any], east: float) -> dict[str, list[int]]:
    """Lines to about a metre: the points in each, and every point as a step from the last."""
    lines = np.fromiter(geometries, object)
    lines = shapely.simplify(lines, 1 / _STEPS_PER_DEGREE, preserve_topology=False)
    points, owners = points_of(lines, east)
    steps = np.diff((points * _STEPS_PER_DEGREE).round().astype(int), axis=0, prepend=0)
    sizes = np.bincount(owners, minlength=len(lines))
    return {"sizes": sizes.tolist(), "steps": steps.ravel().tolist()}


def _basemap(tiles: object) -> dict[str, Any]:
    if isinstance(tiles, bool):
        return {"url": _OSM_TILES, "credit": "Basemap © OpenStreetMap contributors", "on": tiles}
    # Leaflet also fills in a subdomain and a retina suffix, and stops at any other blank.
    if isinstance(tiles, str) and set(re.findall(r"{(.*?)}", tiles)) - {"s", "r"} == set("zxy"):
        try:
            address = urlsplit(tiles)
        except ValueError:
            address = urlsplit("")
        if address.scheme in ("http", "https") and address.hostname and not address.password:
            return {"url": tiles, "credit": f"Basemap from {address.hostname}", "on": True}
    raise InvalidParameterError(
        "tiles is neither True, False nor the address of a tile server.",
        "Give a URL with no password and no other blanks to fill in, such as "
        "https://tiles.example.org/{z}/{x}/{y}.png.",
    )
