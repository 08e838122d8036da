"""The capacity rule and the BPR curve."""

import pandas as pd
import pytest

import pathdiv_db as pdv
from tests.analysis.balance.cases import demand, flows
from tests.loaders.sources.osm import sketch

ROADS = pd.DataFrame(
    [
        (1, 2, "motorway", 3, 1234, 0.5, 2),
        (2, 3, "motorway", 3, None, None, None),
        (3, 4, "motorway", None, None, None, None),
        (4, 5, "residential", None, None, None, None),
        (5, 6, "causeway", 2, None, None, None),
        (6, 7, "primary", None, 0, None, None),
    ],
    columns=["source", "target", "class", "lanes", "capacity", "bpr_b", "bpr_power"],
).assign(cost=10)
BARE = pd.DataFrame({"source": [1], "target": [2], "cost": [10]})


@pytest.mark.parametrize(
    ("settings", "capacities"),
    [
        ({}, [1234, 6000, 4000, 500, 1200, 1000]),
        ({"capacity_factor": 2}, [2468, 12000, 8000, 1000, 2400, 2000]),
        ({"lane_capacity": 100}, [1234, 300, 200, 100, 200, 100]),
        ({"lane_capacity": {"motorway": 10, "other": 7}}, [1234, 30, 20, 500, 14, 1000]),
        ({"lane_capacity": {"causeway": 9}}, [1234, 6000, 4000, 500, 18, 1000]),
    ],
)
def test_capacity_is_the_sources_or_lanes_times_that_of_the_class(load, settings, capacities):
    edges = load(ROADS).balance(demand((1, 7, 1000)), **settings).edges()
    assert edges["capacity"].tolist() == capacities
    assert edges["volume_capacity"].tolist() == pytest.approx([1000 / each for each in capacities])


@pytest.mark.parametrize(
    ("settings", "first", "fourth"),
    [
        ({}, 10 * (1 + 0.5 * (1000 / 1234) ** 2), 10 * (1 + 0.15 * 2**4)),
        ({"bpr_b": 1, "bpr_power": 1}, 10 * (1 + 1000 / 1234), 30),
        ({"bpr_b": 0}, 10, 10),
    ],
)
def test_the_curve_is_the_users_else_the_sources_else_the_usual(load, settings, first, fourth):
    times = flows(load(ROADS).balance(demand((1, 7, 1000)), **settings), "travel_time")
    assert (times[1], times[4]) == pytest.approx((first, fourth))


def test_each_direction_of_an_osm_road_has_its_own_lanes_and_load(load, tmp_path):
    road = sketch.way(1, [1, 2], "highway=primary & lanes=3 & lanes:forward=2")
    network = load(sketch.save(tmp_path / "road.osm", *sketch.row(2), road))
    edges = network.balance(demand((1, 2, 500), (2, 1, 100))).edges()
    found = edges[["source", "target", "capacity", "flow"]].to_numpy().tolist()
    assert found == [[1, 2, 2000, 500], [2, 1, 1000, 100]]


def test_a_capacity_with_nothing_to_go_by_is_announced(load):
    with pytest.warns(pdv.PathdivWarning, match="1 of 1 directed edges have no capacity"):
        result = load(BARE).balance(demand((1, 2, 600)))
    assert result.total_travel_time == pytest.approx(600 * 11.5)


def test_a_misspelt_class_is_refused(load):
    with pytest.raises(pdv.InvalidParameterError, match=r"(?s)'motorwy'.*causeway, motorway"):
        load(ROADS).balance(demand((1, 7, 1)), lane_capacity={"motorwy": 1})
