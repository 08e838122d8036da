"""GPX 1.1 for navigation devices: a track for each line, and a waypoint for each point."""

from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import pandas as pd
import shapely

from pathdiv_db.show.export.layer import Layer
from pathdiv_db.show.export.xml import xml_text

_NAMESPACE = "http://www.topografix.com/GPX/1/1"


def write_gpx(layers: Sequence[Layer], path: Path) -> None:
    """Name each feature by its ``name`` column, and describe it by the other plain columns."""
    root = Element("gpx", version="1.1", creator="pathdiv", xmlns=_NAMESPACE)
    if credit := layers[0].attribution:
        SubElement(SubElement(root, "metadata"), "desc").text = xml_text(credit)
    features = [
        _feature(row, f"{layer.name} {number}")
        for layer in layers
        for number, row in enumerate(layer.frame.to_dict("records"), 1)
        if row["geometry"] is not None
    ]
    # The schema wants waypoints before tracks.
    root.extend(sorted(features, key=lambda feature: feature.tag == "trk"))
    indent(root, " ")
    ElementTree(root).write(path, encoding="UTF-8", xml_declaration=True)


def _feature(row: dict[object, object], fallback_name: str) -> Element:
    geometry, name = row.pop("geometry"), row.pop("name", None)
    assert isinstance(geometry, shapely.Geometry)
    if isinstance(geometry, shapely.Point):
        feature = Element("wpt", _position(geometry.x, geometry.y))
    else:
        feature = Element("trk")
    SubElement(feature, "name").text = xml_text(name if isinstance(name, str) else fallback_name)
    SubElement(feature, "desc").text = xml_text(
        ", ".join(
            f"{column}: {round(value, 3) if isinstance(value, float) else value}"
            for column, value in row.items()
            if isinstance(value, str | int | float) and not pd.isna(value)
        )
    )
    if feature.tag == "trk":
        for part in shapely.get_parts(geometry):
            segment = SubElement(feature, "trkseg")
            for lon, lat in shapely.get_coordinates(part):
                SubElement(segment, "trkpt", _position(lon, lat))
    return feature


def _position(lon: float, lat: float) -> dict[str, str]:
    # Fixed notation, because xsd:decimal has no exponent.
    return {"lat": f"{lat:.7f}", "lon": f"{lon:.7f}"}
