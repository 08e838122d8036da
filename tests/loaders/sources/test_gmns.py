"""GMNS, by its specification and as DTALite writes it."""

import shutil

import pytest

import pathdiv_db as pdv
from tests.loaders.rows import rows
from tests.loaders.sources.osm.sketch import STEP_M

# A square of 1.1 km, with 1 in the south-west and the others anticlockwise.
NODES = "node_id,x_coord,y_coord,zone_id\n1,0,0,7\n2,0.01,0,\n3,0.01,0.01,8\n4,0,0.01,8\n"
HEADER = (
    "link_id,from_node_id,to_node_id,directed,length,free_speed,lanes,capacity,allowed_uses,cost"
)
LINKS = f"""{HEADER}
11,1,2,true,1.1,66,2,900,motor,3
12,2,3,false,1.1,33,,900,,0
13,1,4,true,1.1,22,1,900,"sov, bus",0
14,4,3,true,1.1,66,1,900,all,0
15,1,3,false,1.5,,0,0,"walk, bike",0
"""
CONFIG = "dataset_name,long_length,speed,crs\ntown,kilometer,km/h,4326\n"
GROUPS = 'use_group,uses\nmotor,"light, bus"\nlight,"sov, hov2"\n'


@pytest.fixture
def town(save, tmp_path):
    for name, text in {"node": NODES, "link": LINKS, "config": CONFIG, "use_group": GROUPS}.items():
        save(text, f"{name}.csv")
    return tmp_path


def test_a_folder_its_zip_and_its_links_give_one_network(read, town, tmp_path_factory):
    packed = shutil.make_archive(
        tmp_path_factory.mktemp("zip") / "a", "zip", town.parent, town.name
    )
    for source in (town, town / "link.csv", packed):
        roads = read(source)
        assert rows(roads.edges, "edge_id cost reverse_cost capacity length_m") == [
            (11, 1, -1, 1800, 1100),
            (12, 2, 2, 900, 1100),
            (13, 3, -1, 900, 1100),
            (14, 1, -1, 900, 1100),
        ]
        assert rows(roads.vertices, "zone geom")[:3] == [
            ("7", "0 0"),
            (None, "0.01 0"),
            ("8", "0.01 0.01"),
        ]
        assert (roads.report.format, roads.report.cost_unit) == ("gmns", "min")
        [warning] = roads.report.warnings
        assert "'cost' was not read" in warning


@pytest.mark.parametrize(("length", "said"), [("1100", "metres"), ("1.1", "kilometres")])
def test_without_a_config_the_lines_tell_the_unit(read, save, length, said):
    save(NODES, "node.csv")
    roads = read(save(f"{HEADER}\n1,1,2,1,{length},66,1,9,,0\n", "link.csv"))
    assert rows(roads.edges, "cost length_m") == [(1, 1100)]
    assert f"'length' in {said} and 'free_speed' in km/h" in roads.report.warnings[0]


def test_a_row_of_units_declares_them_and_a_fence_is_no_row(read, save):
    file = save(f"```\n{HEADER}\n,,,,[ft],mph,-,veh/h,,\n1,1,2,1,5280,30,1,9,,0\n```\n")
    roads = read(file)
    assert (rows(roads.edges, "cost"), roads.report.warnings) == ([(2,)], [])


def test_a_declared_unit_that_the_lines_belie_is_pointed_out(read, save, town):
    save(CONFIG.replace("kilometer", "mile"), "config.csv")
    assert "They would agree in kilometres" in read(town).report.warnings[0]


def test_the_dialect_has_its_own_times_capacities_and_directions(read, save):
    file = save(
        "link_id,from_node_id,to_node_id,dir_flag,length,free_speed,lanes,capacity,cost,"
        "VDF_fftt1,VDF_cap1,VDF_alpha1,VDF_beta1\n"
        "1,1,2,1,2,60,2,900,0,7,1500,0.5,3\n2,2,3,0,2,60,2,900,0,,,,\n3,3,4,-1,2,60,1,900,0,1,,,\n"
    )
    assert rows(read(file).edges, "cost reverse_cost capacity bpr_b bpr_power") == [
        (7, -1, 1500, 0.5, 3),
        (2, 2, 1800, None, None),
        (-1, 1, 900, None, None),
    ]


def test_shapes_come_from_their_own_table_and_text_ids_stay_as_written(read, save):
    save(f"node_id,x_coord,y_coord\n01,0,0\nA,{STEP_M},0\n", "node.csv")
    save("crs,speed\n3857,kph\n", "config.csv")
    save(f'geometry_id,geometry\ng,"LINESTRING({STEP_M} 0,{STEP_M / 2} 0,0 0)"\n', "geometry.csv")
    header = "link_id,from_node_id,to_node_id,directed,dir_flag,geometry_id,free_speed"
    roads = read(save(f"{header}\n1.10,01,A,1,-1,g,60\n", "link.csv"))
    assert rows(roads.edges, "label reverse_cost geom") == [("1.10", -1, "0 0, 0.0005 0, 0.001 0")]
    assert list(roads.vertices["label"]) == ["01", "A"]


@pytest.mark.filterwarnings("ignore:.*was not read")
@pytest.mark.parametrize(
    ("movement", "minutes"),
    [("2,11,12,,", 3), ("2,11,12,30,", 3.5), ("2,11,12,,bus", 4), ("2,12,12,,", 4)],
)
def test_movements_allow_turns_and_their_penalties_count(db, save, town, movement, minutes):
    save(f"node_id,ib_link_id,ob_link_id,penalty,allowed_uses\n{movement}\n", "movement.csv")
    run = db.load(town, name="town").route(1, 3, k=1)
    assert run.metrics.shortest_cost == pytest.approx(minutes)


def test_centroids_stand_for_their_zones_and_carry_no_through_traffic(read, save):
    save("node_id,zone_id,node_type\n1,5,\n2,0,\n3,0,\n8,5,centroid\n9,6,centroid\n", "node.csv")
    links = "".join(f"{a},{b},false,1\n" for a, b in ["12", "23", "81", "83", "92"])
    roads = read(save(f"from_node_id,to_node_id,directed,free_flow_time\n{links}", "link.csv"))
    assert rows(roads.vertices, "zone through") == [*[(None, True)] * 3, ("5", False), ("6", False)]


def test_zones_may_be_given_by_their_boundaries(read, save, town):
    save(NODES.replace("zone_id", "note"), "node.csv")
    save('zone_id,boundary\nS,"POLYGON((-1 -1,1 -1,1 0.005,-1 0.005,-1 -1))"\n', "zone.csv")
    assert rows(read(town).vertices, "zone") == [("S",), ("S",), (None,), (None,)]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        (
            "node.csv",
            NODES.replace("4,0,", "5,0,"),
            "row 5, column 'from_node_id': '4' is not a node",
        ),
        ("config.csv", CONFIG.replace("km/h", "furlong"), "'furlong' is not a known unit"),
        ("link.csv", LINKS.replace("1.1,66", "1.1,0"), "row 2, column 'free_speed'"),
        ("link.csv", LINKS.replace("false", "maybe"), "'maybe' is unclear"),
    ],
    ids=range(4),
)
def test_a_fault_is_named(read, save, town, name, text, message):
    save(text, name)
    with pytest.raises(pdv.PathdivError, match=message):
        read(town)


def test_the_specifications_own_example(db, data):
    network = db.load(data("models/gmns-arlington"), name="arlington")
    edges = network.edges().set_index("edge_id")
    assert (len(edges), edges.loc[21, "capacity"], network.summary.main_share) == (10, 1000, 1)
    assert network.route(2, 3, k=1).metrics.shortest_cost == pytest.approx(0.5682, abs=5e-5)
    assert edges.total_bounds[:2] == pytest.approx([-71.155, 42.414], abs=1e-3)
    with pytest.raises(pdv.NoRouteError):
        network.route(2, 1, k=1)
