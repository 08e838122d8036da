"""TNTP networks, their coordinates and their trips."""

import gzip
import math
from contextlib import suppress

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pathdiv_db as pdv
from pathdiv_loaders.sources.tntp import read_trips
from tests.loaders.rows import rows

NET = """<NUMBER OF ZONES> 1
<FIRST THRU NODE> 2
<NUMBER OF LINKS> 3
<END OF METADATA>

~\tinit_node\tterm_node\tcapacity\tlength\tfree_flow_time\tb\tpower\ttoll\t;
\t2\t1\t25900.2\t6\t1.5\t0.15\t4\t0\t;
\t1\t3\t1200\t4\t0\t0.2\t5\t0\t;
\t2\t3\t900\t4\t9\t0\t1\t0\t;
"""
LINKS = [(1, 2, 1, 1.5, 25900.2, 0.15, 4), (2, 1, 3, 0, 1200, 0.2, 5), (3, 2, 3, 9, 900, 0, 1)]
COLUMNS = "edge_id source target cost capacity bpr_b bpr_power"
NODES = "Node\tX\tY\t;\n1\t-96.7\t43.6\t;\n2\t-96.8\t43.6\t;\n3\t-96.7\t43.5\t;\n"
TRIPS = "<TOTAL OD FLOW> 7.5\n<END OF METADATA>\nOrigin 1\n 2 : 5.0; 3 : 0;\nOrigin\t2\n 1 : 2.5;\n"


@pytest.mark.parametrize(
    "content",
    [
        NET,
        NET.replace("\t", "  ").replace("\n", "\r\n").encode("utf-16"),
        NET.replace("\t;", ""),
        "A title\n" + NET,
        gzip.compress(NET.encode()),
    ],
    ids=["clean", "from Windows", "no semicolons", "titled", "gzip"],
)
def test_links_keep_their_capacity_b_and_power(read, save, content):
    roads = read(save(content, "x_net.tntp"))
    assert rows(roads.edges, COLUMNS) == LINKS
    assert set(roads.edges["reverse_cost"]) == {-1}
    assert rows(roads.vertices, "vertex_id through") == [(1, False), (2, True), (3, True)]


def test_routes_start_and_end_at_a_zone_but_do_not_pass_it(db, save):
    network = db.load(save(NET, "x_net.tntp"), name="x")
    costs = [network.route(*trip, k=1).metrics.shortest_cost for trip in [(2, 1), (1, 3), (2, 3)]]
    assert costs == [1.5, 0, 9]


def test_coordinates_are_found_beside_the_network(read, save):
    file = save(NET, "x_net.tntp")
    save(NODES, "X_node.tntp")
    assert rows(read(file).edges, "geom")[0] == ("-96.8 43.6, -96.7 43.6",)
    save(NODES.replace("43.", "435"), "X_node.tntp")
    roads = read(file)
    assert "geom" not in roads.edges
    assert "loaded without coordinates" in roads.report.warnings[0]
    assert "geom" in read(file, crs=3857).edges


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (NET[: NET.rindex("\t2\t3")], "has 2 links, but its <NUMBER OF LINKS> is 3"),
        (NET[:-9], "row 9: a link needs 8 values"),
        (NET.replace("1.5", "-1.5"), "row 7, column 'free_flow_time': '-1.5' is below 0"),
        (NET.replace("1200", "many"), "row 8, column 'capacity': 'many' is not a number"),
        (NET.replace("NODE> 2", "NODE> two"), "<FIRST THRU NODE> is 'two'"),
        (TRIPS, r"_net\.tntp"),
        ("", "has no links"),
    ],
    ids=lambda text: text[-20:],
)
def test_a_faulty_network_is_refused_with_its_fault(read, save, content, message):
    with pytest.raises(pdv.PathdivError, match=message):
        read(save(content, "x_net.tntp"))


def test_trips_are_read_and_held_to_their_total(save):
    table = read_trips(save(TRIPS, "x_trips.tntp"))
    found = zip(*(table.numbers(name) for name in ("origin", "destination", "trips")), strict=True)
    assert (list(found), table.warnings) == ([(1, 2, 5), (1, 3, 0), (2, 1, 2.5)], [])
    [warning] = read_trips(save(TRIPS[: TRIPS.rindex("Origin")], "x_trips.tntp")).warnings
    assert "holds 5.0 trips" in warning


EDITS = st.lists(
    st.tuples(
        st.integers(0, len(NET)),
        st.integers(0, 12),
        st.sampled_from([*"<>~;:\n\t-.,09\0", "", "1e999", "nan", "9" * 30, "Origin"]) | st.text(),
    ),
    max_size=4,
)


def edited(text, edits):
    for start, length, new in edits:
        start %= len(text) + 1
        text = text[:start] + new + text[start + length :]
    return text


@settings(max_examples=60)
@given(EDITS)
def test_any_damage_gives_values_or_our_own_error(read, save, edits):
    save(edited(NODES, edits), "x_node.tntp")
    for content in (NET, edited(NET, edits)):
        with suppress(pdv.PathdivError):
            costs = read(save(content, "x_net.tntp")).edges["cost"]
            assert all(0 <= cost < math.inf for cost in costs)
    with suppress(pdv.PathdivError):
        trips = read_trips(save(edited(TRIPS, edits), "x_trips.tntp")).numbers("trips")
        assert all(0 <= count < math.inf for count in trips)


@pytest.mark.parametrize(
    ("name", "size", "first_through"), [("SiouxFalls", (24, 76), 1), ("Anaheim", (416, 914), 39)]
)
def test_real_networks_have_the_costs_that_networkx_finds(db, data, name, size, first_through):
    file = data(f"tntp/{name}/{name}_net.tntp")
    network = db.load(file, name=name)
    assert (network.summary.vertex_count, network.summary.edge_count) == size
    assert len(network.summary.sources) == 2
    assert network.edges().geometry.notna().all()
    links = [line.split() for line in file.read_text().splitlines() if line.strip()[:1].isdigit()]
    graph = nx.DiGraph()
    for tail, head, _, _, minutes, *_ in links:
        if int(tail) == 1 or int(tail) >= first_through:
            graph.add_edge(int(tail), int(head), weight=float(minutes))
    expected = nx.single_source_dijkstra_path_length(graph, 1)
    for target in range(2, 25, 3):
        assert network.route(1, target, k=1).metrics.shortest_cost == pytest.approx(
            expected[target]
        )
