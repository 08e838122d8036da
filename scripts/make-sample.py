"""Rebuild the demo's extract from the model of Coquimbo in AequilibraE's package (extra `bench`).

python scripts/make-sample.py pathdiv_db/sample/coquimbo.osm.pbf
"""

import sys
import tempfile
import zipfile
from importlib.metadata import distribution
from typing import Any

import osmium
import pandas as pd
import pyogrio
from osmium.osm.mutable import Node, Way

MODEL = distribution("aequilibrae").locate_file("aequilibrae/reference_files/coquimbo.zip")


def tags(link: Any) -> dict[str, str]:
    """What the model kept of the way's tags."""
    values = {"highway": link.link_type, "name": link.name}
    if link.direction:
        values |= {"oneway": "yes", "maxspeed": link.speed_ab, "lanes": link.lanes_ab or None}
    else:
        values |= {"maxspeed:forward": link.speed_ab, "maxspeed:backward": link.speed_ba}
    return {
        key: value if isinstance(value, str) else f"{value:g}"
        for key, value in values.items()
        if pd.notna(value)
    }


with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(str(MODEL)) as model:
    links = pyogrio.read_dataframe(model.extract("project_database.sqlite", folder), layer="links")
links = links[links["link_type"] != "centroid_connector"].sort_values(["osm_id", "link_id"])

# Ids count up in order of use, which packs best. Only the ends of links are shared.
nodes: dict[object, Node] = {}
ways = []
for link in links.itertuples():
    points = link.geometry.coords
    keys = [link.a_node, *((link.link_id, i) for i in range(len(points) - 2)), link.b_node]
    for key, point in zip(keys, points, strict=True):
        nodes.setdefault(key, Node(id=len(nodes) + 1, location=point))
    ways.append(Way(id=len(ways) + 1, nodes=[nodes[key].id for key in keys], tags=tags(link)))

with osmium.SimpleWriter(
    osmium.io.File(sys.argv[1], "pbf,add_metadata=false"), overwrite=True
) as out:
    for each in [*nodes.values(), *ways]:
        out.add(each)
