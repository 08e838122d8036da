"""Shortest lengths against OSMnx. Every difference in rules is named below, and then undone."""

import random
from collections import Counter

import networkx as nx
import osmium
import osmnx as ox
import pytest
from pyproj import Geod

import pathdiv_db

CLASSES = ["motorway", "trunk", "primary", "secondary", "tertiary"]
CLASSES += [f"{name}_link" for name in CLASSES]
CLASSES += ["unclassified", "residential", "living_street", "road"]
CLOSED = {"no", "private", "agricultural", "forestry", "agricultural;forestry", "delivery"}
# At 3.6 km/h a cost in seconds is a length in metres.
METRES = "use_maxspeed = false\ncar_pool = true\n[speeds]\n"
METRES += "".join(f"{name} = 3.6\n" for name in CLASSES)
METRES += "[access]\ndestination = true\ncustomers = true\n"


def access(tags):
    modes = ("motorcar", "motor_vehicle", "vehicle", "access")
    return next((tags[mode] for mode in modes if mode in tags), None)


def osmnx_graph(source, folder):
    """OSMnx filters only what it downloads, so it is handed the drivable ways alone."""
    ways, barriers = {}, set()
    for way in osmium.FileProcessor(source, osmium.osm.WAY):
        drivable = way.tags.get("highway") in CLASSES and way.tags.get("area") != "yes"
        if drivable and access(way.tags) not in CLOSED:
            ways[way.id] = (dict(way.tags), [node.ref for node in way.nodes])
    wanted = {node for _, nodes in ways.values() for node in nodes}
    with osmium.SimpleWriter(folder / "roads.osm") as writer:
        for item in osmium.FileProcessor(source, osmium.osm.NODE | osmium.osm.WAY):
            if item.id in (wanted if item.is_node() else ways):
                writer.add(item)
                if item.is_node() and "barrier" in item.tags and blocks(item.tags):
                    barriers.add(item.id)
    return ox.graph_from_xml(folder / "roads.osm", simplify=False, retain_all=True), ways, barriers


def blocks(tags):
    if access(tags):
        return access(tags) in CLOSED
    return tags["barrier"] in ("bollard", "block", "cycle_barrier")


def match_rules(graph, ways, barriers):
    """Change OSMnx's graph wherever pathdiv means to differ, and count the ways and nodes."""
    differences = set()
    for tail, head, key, way_id in list(graph.edges(keys=True, data="osmid")):
        tags, nodes = ways[way_id]
        implied = tags["highway"] == "motorway" or tags.get("junction") == "circular"
        if tags.get("oneway") == "reversible":
            reason = "OSMnx keeps reversible ways"
        elif implied and "oneway" not in tags and nodes.index(tail) > nodes.index(head):
            reason = "OSMnx implies one-way only for roundabouts"
        else:
            continue
        differences.add((reason, way_id))
        graph.remove_edge(tail, head, key)
    for node in barriers:
        differences.add(("OSMnx drives through barriers", node))
        graph.remove_node(node)
    return Counter(reason for reason, _ in differences)


def measure_on_the_ellipsoid(graph):
    """OSMnx measures on a sphere, which is within 0.6% of WGS 84."""
    geod = Geod(ellps="WGS84")
    for tail, head, data in graph.edges(data=True):
        ends = [graph.nodes[node][axis] for node in (tail, head) for axis in "xy"]
        data["geodesic"] = geod.inv(*ends)[2]


@pytest.mark.parametrize(
    ("name", "differences"),
    [
        (
            "dc-central-2016.osm.pbf",
            {
                "OSMnx keeps reversible ways": 10,
                "OSMnx implies one-way only for roundabouts": 28,
                "OSMnx drives through barriers": 1,
            },
        ),
        ("north-bayreuth.osm.gz", {"OSMnx drives through barriers": 1}),
    ],
)
def test_shortest_lengths_agree(db, data, tmp_path, name, differences):
    graph, ways, barriers = osmnx_graph(data(f"osm/{name}"), tmp_path)
    assert match_rules(graph, ways, barriers) == differences
    measure_on_the_ellipsoid(graph)
    (tmp_path / "metres.toml").write_text(METRES)
    network = db.load(
        data(f"osm/{name}"),
        name="metres",
        profile=tmp_path / "metres.toml",
        turn_restrictions=False,
    )
    with db._connection.session() as session:
        query = "SELECT vertex_id FROM pathdiv.vertex WHERE through ORDER BY 1"
        vertices = [vertex for (vertex,) in session.execute(query)]

    chance, compared = random.Random(1), 0
    for source, *targets in (chance.sample(vertices, 11) for _ in range(4)):
        geodesic = nx.single_source_dijkstra_path_length(graph, source, weight="geodesic")
        spherical = nx.single_source_dijkstra_path_length(graph, source, weight="length")
        for target in targets:
            if target not in geodesic:
                with pytest.raises(pathdiv_db.NoRouteError):
                    network.route(source, target, k=1)
                continue
            metres = network.route(source, target, k=1).metrics.shortest_cost
            assert metres == pytest.approx(geodesic[target], abs=1e-3)
            assert metres == pytest.approx(spherical[target], rel=0.006)
            compared += 1
    assert compared >= 25
