"""Columns and headers that change the answer: each is read in its own sense, or pointed out."""

import pytest

import pathdiv_db as pdv
from pathdiv_loaders.sources.tntp import read_trips
from tests.loaders.rows import rows

COSTS = "cost reverse_cost"


@pytest.mark.parametrize(
    ("heading", "cells", "expected"),
    [
        ("directed", "true false 1", [(5, -1), (5, 5), (5, -1)]),
        ("direction", "1 0 -1", [(5, -1), (5, 5), (-1, 5)]),
        ("Dir", "1.0 0.0 -1.0", [(5, -1), (5, 5), (-1, 5)]),
        ("oneway", "yes no -1", [(5, -1), (5, 5), (-1, 5)]),
    ],
)
def test_a_column_of_directions_is_read(read, save, heading, cells, expected):
    lines = [f"{i},{i + 1},5,{cell}\n" for i, cell in enumerate(cells.split())]
    roads = read(save(f"source,target,cost,{heading}\n" + "".join(lines)))
    assert (rows(roads.edges, COSTS), roads.report.warnings) == (expected, [])


def test_a_street_with_a_row_for_each_direction_is_not_doubled(read, save):
    file = save("u,v,cost,oneway\n1,2,5,False\n2,1,6,False\n2,3,7,True\n3,4,8,False\n")
    assert rows(read(file).edges, COSTS) == [(5, -1), (6, -1), (7, -1), (8, 8)]


def test_oneway_counts_beside_a_reverse_cost(read, save):
    file = save("source,target,cost,reverse_cost,ow\n1,2,5,6,yes\n2,3,5,6,no\n")
    assert rows(read(file, columns={"oneway": "ow"}).edges, COSTS) == [(5, -1), (5, 6)]


def test_each_direction_keeps_its_own_values(db, save):
    file = save(
        "link_id,a_node,b_node,direction,modes,time_ab,time_ba,capacity_ab,capacity_ba,"
        "alpha_ab,alpha_ba,beta\n1,1,2,0,cw,10,20,100,50,1,2,2\n2,1,2,0,bw,1,1,9,9,1,1,2\n"
    )
    network = db.load(file, name="n", columns={"bpr_power": "beta"})
    demand = save("origin,destination,trips\n1,2,100\n2,1,100\n", "trips.csv")
    times = network.balance(demand).edges().sort_values("forward")["travel_time"]
    assert list(times) == pytest.approx([20 * (1 + 2 * 2**2), 10 * (1 + 1)])


def test_a_plain_cost_outranks_times_by_direction(read, save):
    file = save("source,target,cost,reverse_cost,ab_time,ba_time\n1,2,5,6,1,2\n")
    assert rows(read(file).edges, COSTS) == [(5, 6)]


def test_b_and_power_count_only_as_a_pair(read, save):
    pair = read(save("source,target,cost,b,power\n1,2,1,0.8,5\n"))
    assert rows(pair.edges, "bpr_b bpr_power") == [(0.8, 5)]
    assert "bpr_b" not in read(save("source,target,cost,b\n1,2,1,x\n")).edges


def test_a_million_closes_the_wrong_way_but_not_a_long_road(read, save):
    roads = read(
        save("source,target,cost,reverse_cost\n1,2,9,1000000\n2,3,1e6,1e6\n3,4,999999,2\n")
    )
    assert rows(roads.edges, COSTS) == [(9, -1), (1e6, 1e6), (-1, 2)]
    assert "2 in all" in roads.report.warnings[0]


def test_steps_are_dropped_unless_the_class_is_set_aside(read, save):
    file = save(
        'fclass,maxspeed,wkt\nprimary,30,"LINESTRING(0 0,0 0.01)"\n'
        'steps,0,"LINESTRING(0 0,0.01 0)"\n'
    )
    roads = read(file)
    assert rows(roads.edges, "class") == [("primary",)]
    assert roads.report.dropped["footways, steps and other ways not for cars"] == 1
    assert len(read(file, speed_kmh=5, columns={"class": None}).edges) == 2


@pytest.mark.parametrize(
    ("headings", "cells", "warning"),
    [
        ("cost", "0 0", "Every cost in edges.csv is 0"),
        ("cost", "1 1000000", "cost a million or more"),
        ("cost,capacity", "1,0 1,9", "1 open directions in edges.csv have a capacity of 0"),
        ("cost,direction", "1,N 1,S", "'direction' was not read"),
        ("cost,two_way", "1,1 1,0", "'two_way' was not read"),
        ("cost,toll", "1,0 1,2.5", "'toll' was not read"),
        ("cost,access", "1,no 1,", "'access' was not read"),
    ],
)
def test_what_may_change_the_answer_is_said(db, save, headings, cells, warning):
    first, second = cells.split()
    with pytest.warns(pdv.PathdivWarning, match=warning):
        db.load(save(f"source,target,{headings}\n1,2,{first}\n2,1,{second}\n"), name="n")


def test_two_columns_that_could_be_the_length_are_both_left(read, save):
    roads = read(save("source,target,cost,distance (km),distance (mi)\n1,2,1,1.6,1\n"))
    assert roads.report.unread_columns == ["distance (km)", "distance (mi)"]


def test_a_load_lists_the_columns_that_it_did_not_read(db, save):
    summary = db.load(save("source,target,cost,toll,colour\n1,2,1,0,red\n"), name="n").summary
    assert (summary.unread_columns, summary.warnings) == (["toll", "colour"], [])


@pytest.mark.parametrize(
    ("heading", "length", "x2", "drawn", "warning"),
    [
        ("length_m", 1900, 1.4, False, "loaded without coordinates"),
        ("length", 1900, 1.4, False, "loaded without coordinates"),
        ("length", 1.4, 1.4, False, "loaded without coordinates"),
        ("length_m", 1.113, 0.01, True, "would agree in kilometres"),
        ("length", 0.01, 0.01, True, None),
        ("length", 0.7, 0.01, True, None),
        ("distance", 5, 0.001, True, None),
    ],
)
def test_coordinates_are_held_against_the_lengths(read, save, heading, length, x2, drawn, warning):
    file = save(f"source,target,cost,{heading},x1,y1,x2,y2\n1,2,5,{length},0,0,{x2},0\n")
    roads = read(file)
    assert ("geom" in roads.edges) == drawn
    assert [warning in said for said in roads.report.warnings] == [True] * bool(warning)
    assert "geom" in read(file, crs=4326).edges


def tntp(tags, *links):
    return f"<FIRST THRU NODE> 1\n{tags}\n<END OF METADATA>\n" + " ;\n".join(links)


def test_tntp_tolls_and_distances_cost_the_same_in_any_traffic(db, save):
    text = tntp("<TOLL FACTOR> 0.1\n<DISTANCE FACTOR> 2", "1 2 100 3 10 1 2 0 40 1")
    network = db.load(save(text, "t_net.tntp"), name="t")
    edges = network.balance(save("origin,destination,trips\n1,2,200\n")).edges()
    assert list(edges["travel_time"]) == pytest.approx([10 * (1 + 2**2) + 4 + 6])


def test_tntp_capacities_per_lane_are_multiplied(read, save):
    header = "from\tto\tcapacity (per lane)\tlength\ttime\tb\tpower\tspeed\tcritical speed\tlanes"
    text = tntp(f"<ORIGINAL HEADER>~\t{header}\t;", "1 2 900 3 10 1 2 50 30 3")
    roads = read(save(text, "t_net.tntp"))
    assert (rows(roads.edges, "capacity lanes"), roads.report.warnings) == ([(2700, 3)], [])


def test_tntp_coordinates_in_a_plane_are_not_degrees(read, save):
    save("node x y\n1 0.1 0.2\n2 1.3 1.0\n", "t_node.tntp")
    roads = read(save(tntp("", "1 2 900 1900 10 1 2"), "t_net.tntp"))
    assert "length_m" not in roads.edges
    assert "without coordinates" in roads.report.warnings[0]


def test_a_tntp_total_may_have_three_digits_in_its_exponent(save):
    text = "<TOTAL OD FLOW> 1.5e+003\n<END OF METADATA>\nOrigin 1\n2 : 1.5e+003;"
    table = read_trips(save(text, "t_trips.tntp"))
    assert (list(table.numbers("trips")), table.warnings) == ([1500], [])


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("m.omx", b"\x89HDF\r\n\x1a\n\0", "an OMX matrix"),
        ("a.net", "$VISION\n$NODE:NO;XCOORD\n", "a Visum network"),
        ("a.xodr", "<?xml version='1.0'?><!-- x --><OpenDRIVE/>", "OpenDRIVE.*netconvert"),
        ("m.aem", b"\x01\0\0\0\0\0\0\0\0\x18", "an AequilibraE matrix"),
        ("a.co", "p aux sp co 1\nv 1 0 0\n", "Name its .gr"),
    ],
)
def test_a_format_that_is_not_read_is_named(read, save, name, content, said):
    with pytest.raises(pdv.UnreadableSourceError, match=said):
        read(save(content, name))
