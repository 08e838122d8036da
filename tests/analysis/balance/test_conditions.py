"""Closures, own costs, traffic that is there already, delays, doors, and being cut short."""

import pandas as pd
import pytest

import pathdiv_db as pdv
from tests import graphs
from tests.analysis.balance.cases import ENGINES, PIGOU, THREE_ROADS, demand, flows
from tests.loaders.sources.osm import sketch

on_both = pytest.mark.parametrize("engine", ENGINES)
EXACT = {"gap": 1e-9}


@on_both
def test_closures_and_own_costs(load, engine):
    """Roads 2 and 3 take 12 + 0.1 x and 10 + 0.05 x."""
    options = {"avoid": 1, "costs": {3: 10}, "objective": "user", "engine": engine}
    result = load(THREE_ROADS).balance(demand((1, 2, 100)), **options, **EXACT)
    assert flows(result) == pytest.approx({2: 20, 3: 80})
    assert flows(result, "cost") == {2: 12, 3: 10}
    assert result.routes()["stretch"].tolist() == [1, 1.2]
    assert result.total_travel_time_before == pytest.approx(100 * 15)


@pytest.mark.parametrize(("objective", "first", "total"), [("user", 60, 300), ("system", 30, 291)])
def test_background_slows_a_road_and_counts_in_no_total(load, objective, first, total):
    """Road 1 takes 1.4 + 0.01 x, and road 2 takes 2."""
    there = pd.DataFrame({"edge_id": [1], "flow": [40]})
    result = load(PIGOU).balance(
        demand((1, 2, 150)), background=there, objective=objective, **EXACT
    )
    assert flows(result) == pytest.approx({1: first, 2: 150 - first})
    assert flows(result, "background") == {1: 40, 2: 0}
    assert flows(result, "volume_capacity")[1] == pytest.approx((first + 40) / 100)
    assert result.total_travel_time == pytest.approx(total)


@pytest.mark.parametrize(
    "text",
    [
        "edge_id,forward,flow\n1,true,40\n3,FALSE,7\n2,true,0",
        "link_id,from_node_id,to_node_id,volume\n1,1,2,40\n3,3,2,7\n99,5,6,0",
        "From;To;Volume\n1;2;40,0\n3;2;7",
        "id,flow,reverse_flow\n1,40,\n3,0,7",
        "a_node,b_node,flow_ab,flow_ba\n2,1,0,40\n3,2,7,0",
    ],
)
def test_every_form_of_background_gives_the_same_flows(town, tmp_path, text):
    (tmp_path / "flows.csv").write_text(text)
    edges = town.balance(demand((8, 9, 1)), background=tmp_path / "flows.csv").edges()
    found = edges.query("background > 0")[["source", "target", "background"]]
    assert found.to_numpy().tolist() == [[1, 2, 40], [3, 2, 7]]


def test_a_flow_without_a_direction_holds_for_each_with_a_warning(town):
    with pytest.warns(pdv.PathdivWarning, match="no direction for 1 two-way"):
        result = town.balance(demand((8, 9, 1)), background=pd.DataFrame({"id": [1], "flow": [5]}))
    assert result.edges()["background"].tolist() == [5, 5, 0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("edge_id,flow\n7,5", "row 2.*no open road: edge_id 7"),
        ("edge_id,forward,flow\n1,false,5", "no open road"),
        ("edge_id,flow,reverse_flow\n1,5,5", "no open road"),
        ("source,target,flow\n1,2,5", "parallel edges"),
        ("edge_id,flow\n1,5\n1,6", "row 3.*one period"),
        ("edge_id,flow\n1,-5", "row 2"),
        ("edge_id,forward,flow\n1,north,5", "true or false"),
        ("edge_id,speed\n1,5", "no column for flow"),
        ("source,flow\n1,5", "no column for target"),
    ],
)
def test_a_bad_background_names_the_cause(load, tmp_path, text, words):
    (tmp_path / "flows.csv").write_text(text)
    with pytest.raises(pdv.UnreadableSourceError, match=f"(?s){words}"):
        load(PIGOU).balance(demand((1, 2, 1)), background=tmp_path / "flows.csv")


@on_both
def test_a_turn_delay_counts_and_does_not_grow(shared, engine):
    """Two edges that take 2 + 0.2 x and a turn of 3, against one that takes 6 + 0.6 x."""
    graph = graphs.one_way((1, 2, 1), (2, 3, 1), (1, 3, 6), delays={(2, 4): 3.0})
    options = {"lane_capacity": 10, "bpr_b": 1, "bpr_power": 1, "engine": engine}
    with graphs.stored(shared, graph) as network:
        result = network.balance(demand((1, 3, 15)), objective="user", **options, **EXACT)
        routes = result.routes()[["cost", "trips", "travel_time", "stretch"]].to_numpy().ravel()
        assert routes == pytest.approx([5, 12.5, 7.5, 1, 6, 2.5, 7.5, 1.2])
        assert result.total_travel_time == pytest.approx(15 * 7.5)
        assert result.total_travel_time_before == pytest.approx(15 * 8)
        even = network.balance(demand((1, 3, 10)), strategy=pdv.KShortestPaths(), **options)
        assert even.total_travel_time == pytest.approx(5 * 6 + 5 * 9)


@on_both
@pytest.mark.parametrize("plan", [{}, {"strategy": pdv.KShortestPaths(), "k": 1}])
def test_from_door_to_door_only_the_driven_part_counts(town, engine, plan):
    """On High Street, which takes 1 + 0.01 x: a half, and the last quarter."""
    trips = demand(((10.002, 50), (10.007, 50), 40), ((10.0075, 50), 2, 20))
    result = town.balance(trips, door_to_door=True, engine=engine, **plan)
    assert flows(result) == pytest.approx({1: 25})
    routes = result.routes().sort_values("cost")
    assert routes["cost"].tolist() == pytest.approx([0.25, 0.5])
    assert routes.geometry.bounds["minx"].tolist() == pytest.approx([10.0075, 10.002])
    assert result.total_travel_time == pytest.approx(25 * 1.25)


def test_junctions_limit_capacities_and_signals_bring_a_hint(load, tmp_path):
    nodes = [sketch.node(i, i, 0, "highway=traffic_signals" if i == 2 else "") for i in (1, 2, 3)]
    ways = [sketch.way(i, [i, i + 1], "highway=primary & oneway=yes") for i in (1, 2)]
    nodes, ways = [*nodes, sketch.node(4, 2, 1)], [*ways, sketch.way(3, [4, 2])]
    network = load(sketch.save(tmp_path / "signal.osm", *nodes, *ways))
    with pytest.warns(pdv.PathdivWarning, match="--junctions"):
        assert network.balance(demand((1, 3, 1))).edges()["capacity"].tolist() == [1000, 1000]
    limited = network.balance(demand((1, 3, 1)), junctions=True)
    assert limited.edges()["capacity"].tolist() == [250, 500]


@pytest.mark.parametrize(("arms", "green"), [(2, 1), (3, 1 / 2), (4, 1 / 2), (5, 2 / 5)])
def test_signals_share_the_time_among_the_arms(load, tmp_path, arms, green):
    nodes = [sketch.node(n, n - 3, n % 2 * 2 - 1) for n in range(1, arms + 1)]
    nodes.append(sketch.node(9, 0, 0, "highway=traffic_signals"))
    kinds = [f"highway=primary & name={n}" for n in range(arms)]
    ways = [sketch.way(n, [n, 9], kind) for n, kind in enumerate(kinds, 1)]
    network = load(sketch.save(tmp_path / "star.osm", *nodes, *ways))
    used = network.balance(demand((1, 2, 1)), junctions=True).edges().query("flow > 0")
    assert used["capacity"].tolist() == pytest.approx([1000 * 0.5 * green, 500])


def test_flows_leave_as_gmns_in_the_sources_ids_and_units_and_come_back(shared, tmp_path):
    files = {
        "config": "dataset_name,long_length,speed\nx,mile,mph",
        "node": "node_id,x_coord,y_coord\nA,0,0\nB,0.0289141,0",
        "link": "link_id,from_node_id,to_node_id,directed,length,free_speed,lanes,capacity\n"
        "main,A,B,false,2,60,2,50",
    }
    for name, text in files.items():
        (tmp_path / f"{name}.csv").write_text(text)
    network = shared.load(tmp_path, name="gmns")
    result = network.balance(demand(("A", "B", 100)))
    written = result.export(tmp_path / "link_performance.csv")
    assert "<trk>" in result.export(tmp_path / "links.gpx", layer="link_performance").read_text()
    table = pd.read_csv(written)
    assert " ".join(table) == (
        "link_id from_node_id to_node_id time_period volume travel_time speed VOC geometry"
    )
    assert table.iloc[:, :3].to_numpy().tolist() == [["main", "A", "B"], ["main", "B", "A"]]
    assert table.iloc[:, 4:8].to_numpy().ravel() == pytest.approx(
        [100, 2.3, 60 / 1.15, 1, 0, 2, 60, 0]
    )
    assert result.report(tmp_path / "out")[3].read_text() == written.read_text()
    again = network.balance(demand(("A", "B", 100)), background=written)
    assert again.total_travel_time == pytest.approx(100 * 2 * (1 + 0.15 * 2**4))


@pytest.mark.parametrize("stop", [KeyboardInterrupt(), pdv.TimeLimitError("Too long.", "Wait.")])
@pytest.mark.parametrize(("at", "kept"), [("round 1", False), ("round 2", True)])
def test_an_interrupted_balance_keeps_its_best_round(load, balance_dsn, recwarn, stop, at, kept):
    def progress(task, done, total):
        if at in task:
            raise stop

    name = load(THREE_ROADS).name
    with pdv.connect(balance_dsn, progress=progress) as db:
        before = len(db.balances())
        with pytest.raises(type(stop)):
            db.network(name).balance(demand((1, 2, 240)))
        assert len(db.balances()) == before + kept
        if kept:
            result = db.balance()
            assert (result.rounds, result.converged) == (2, False)
            assert flows(result) == pytest.approx({1: 125, 2: 115})
            assert f"stored as balance {result.id}" in str(recwarn.pop(pdv.PathdivWarning).message)
