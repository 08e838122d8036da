"""OSMnx graphs and GraphML: the loaded network has the graph's own shortest paths."""

import random

import networkx as nx
import osmnx as ox
import pytest

import pathdiv_db as pdv
from tests.loaders.rows import rows
from tests.loaders.sources.osm.sketch import node, row, way
from tests.loaders.sources.osm.sketch import save as save_osm

COLUMNS = "source target speed_kmh reverse_speed_kmh speed_guessed name way_id geom"
EXPECTED = [
    (1, 3, 48.28032, 48.28032, False, "Elm / St John's", 1, "0.001 0, 0.002 0, 0.003 0"),
    (3, 4, 30, None, True, "", 3, "0.003 0, 0.004 0"),
    (3, 6, 60, 60, True, "", 4, "0.003 0, 0.004 0.001, 0.003 0.002"),
]


@pytest.fixture
def graph(tmp_path):
    elements = [*row(4), node(5, 4, 1), node(6, 3, 2), way(1, [1, 2], "name=Elm & maxspeed=30 mph")]
    elements += [way(2, [2, 3], "name=St John's & maxspeed=50"), way(3, [3, 4], "oneway=yes")]
    elements.append(way(4, [3, 5, 6], "highway=primary"))
    return ox.graph_from_xml(save_osm(tmp_path / "map.osm", *elements))


def streets(roads):
    return sorted(rows(roads.edges.fillna({"name": ""}), COLUMNS))


@pytest.mark.parametrize("projected", [False, True])
def test_the_two_directions_of_a_street_become_one_edge(read, graph, tmp_path, projected):
    graph = ox.project_graph(graph) if projected else graph
    ox.save_graphml(graph, tmp_path / "map.graphml")
    for source in (graph, tmp_path / "map.graphml"):
        roads = read(source)
        assert streets(roads) == EXPECTED
        assert (roads.report.format, roads.report.cost_unit) == ("osmnx", "s")
        assert "OpenStreetMap" in roads.report.attribution


def test_an_undirected_graph_keeps_its_one_ways(read, graph):
    assert streets(read(ox.convert.to_undirected(graph))) == EXPECTED


def test_travel_times_and_other_attributes_can_be_the_cost(read, graph):
    graph = ox.add_edge_travel_times(ox.add_edge_speeds(graph, fallback=20))
    for attribute, columns in [("travel_time", None), ("length", {"cost": "length"})]:
        for source, target, cost in rows(read(graph, columns=columns).edges, "source target cost"):
            assert cost == pytest.approx(graph[source][target][0][attribute])


def test_a_plain_networkx_graph(read):
    edges = [(1, 2, 3.0), (2, 3, 4.0)]
    for kind, back in [(nx.Graph, (3, 4)), (nx.DiGraph, (-1, -1))]:
        graph = kind()
        graph.add_weighted_edges_from(edges)
        roads = read(graph, columns={"cost": "weight"})
        assert rows(roads.edges) == [(1, 2, 3, back[0]), (2, 3, 4, back[1])]
    with pytest.raises(pdv.UnreadableSourceError, match="cost=HEADING"):
        read(graph)
    with pytest.raises(pdv.NoRoadsError):
        read(nx.MultiDiGraph())


def test_truncated_graphml_is_refused(read, graph, tmp_path, save):
    ox.save_graphml(graph, tmp_path / "map.graphml")
    with pytest.raises(pdv.UnreadableSourceError, match="not valid GraphML"):
        read(save((tmp_path / "map.graphml").read_bytes()[:-50], "cut.graphml"))


def test_delft_from_an_old_osmnx_has_the_lengths_that_networkx_finds(db, data):
    file = data("tables/delft.graphml")
    network = db.load(file, name="delft", columns={"cost": "length"}, cost_unit="m")
    graph = nx.read_graphml(file, node_type=int, force_multigraph=True)
    for *_, values in graph.edges(data=True):
        values["length"] = float(values["length"])
    main = sorted(max(nx.strongly_connected_components(graph), key=len))
    assert network.summary.main_share == pytest.approx(len(main) / len(graph))
    source, *targets = random.Random(1).sample(main, 6)
    expected = nx.single_source_dijkstra_path_length(graph, source, weight="length")
    for target in targets:
        found = network.route(source, target, k=1).metrics.shortest_cost
        assert found == pytest.approx(expected[target])
