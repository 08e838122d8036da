"""The networks of AequilibraE, SUMO, MATSim and DIMACS, and files that would swell without end."""

import gzip
import sqlite3
import struct
import tracemalloc
import zipfile
from contextlib import closing

import pytest
import shapely

import pathdiv_db as pdv
from pathdiv_loaders.readers import files
from tests.loaders.rows import rows
from tests.loaders.sources.osm.sketch import STEP_M


def blob(wkt):
    """A geometry as SpatiaLite stores it."""
    shape = shapely.from_wkt(wkt)
    body = shapely.to_wkb(shape, byte_order=1)[1:]
    return b"\0\1" + struct.pack("<i4d", 4326, *shape.bounds) + b"|" + body + b"\xfe"


def test_an_aequilibrae_project(read, tmp_path):
    with closing(sqlite3.connect(tmp_path / "project_database.sqlite")) as project, project:
        project.executescript(
            """
            CREATE TABLE modes (mode_name, mode_id);
            INSERT INTO modes VALUES ('cycle', 'c'), ('car', 'a');
            CREATE TABLE nodes (node_id, is_centroid, geometry);
            CREATE TABLE links (link_id, a_node, b_node, direction, modes, distance, speed_ab,
                speed_ba, capacity_ab, capacity_ba, travel_time_ab, travel_time_ba, geometry);
            INSERT INTO links (link_id, a_node, b_node, direction, modes, distance, speed_ab,
                speed_ba, capacity_ab, capacity_ba)
            VALUES (5, 1, 2, 0, 'ac', 100, 36, 18, 900, 400),
                (6, 2, 3, -1, 'a', 100, NULL, 72, NULL, 700), (7, 1, 3, 0, 'c', 200, 9, 9, 1, 1);
            """
        )
        for node in (1, 2, 3):
            row = [node, node == 1, blob(f"POINT ({node / 1000} 0)")]
            project.execute("INSERT INTO nodes VALUES (?, ?, ?)", row)
        line = blob("LINESTRING (0.001 0, 0.0015 0, 0.002 0)")
        project.execute("UPDATE links SET geometry = ? WHERE link_id = 5", [line])
    roads = read(tmp_path)
    assert rows(roads.edges, "edge_id cost reverse_cost capacity reverse_capacity geom") == [
        (5, 10, 20, 900, 400, "0.001 0, 0.0015 0, 0.002 0"),
        (6, -1, 5, None, 700, "0.002 0, 0.003 0"),
    ]
    assert rows(roads.vertices, "zone through") == [("1", False), (None, True), (None, True)]


def test_another_sqlite_database_is_not_called_damaged(read, tmp_path):
    with closing(sqlite3.connect(tmp_path / "a.sqlite")) as other:
        other.execute("CREATE TABLE t (a)")
    with pytest.raises(pdv.UnreadableSourceError, match="SQLite database, but not a GeoPackage"):
        read(tmp_path / "a.sqlite")


def edge(name, ends, *lanes, more=""):
    listed = "".join(f'<lane index="{i}" length="100" {lane}/>' for i, lane in enumerate(lanes))
    return f'<edge id="{name}" from="{ends[0]}" to="{ends[1]}" {more}>{listed}</edge>'


SUMO = f"""<?xml version="1.0"?><!-- {"<osm-files/> " * 999} --><net>
<location netOffset="500,0" projParameter="EPSG:3857"/>
<edge id=":B_0" function="internal"><lane index="0" speed="1" length="5"/></edge>
{edge("-0", "AB", 'speed="50" allow="bus"', 'speed="10"', more='type="highway.primary"')}
{edge("0", "BC", 'speed="10" disallow="tram"')}
{edge("1.5", "BC", 'speed="50"')}
{edge("007", "AC", 'speed="50" disallow="passenger"')}
<junction id="A" x="500" y="0"/><junction id="B" type="traffic_light" x="{500 + STEP_M}" y="0"/>
<junction id="C" x="{500 + 2 * STEP_M}" y="0"/>
<connection from="-0" to="0" fromLane="1" toLane="0"/>
<connection from="-0" to="1.5" fromLane="0" toLane="0"/>
</net>"""


def test_a_sumo_network_keeps_its_ids_its_signals_and_the_turns_of_car_lanes(db, save):
    network = db.load(save(gzip.compress(SUMO.encode()), "a.net.xml.gz"), name="a")
    assert rows(network.edges(), "edge_id label cost lanes class geometry") == [
        (0, None, 10, 1, None, "0.001 0, 0.002 0"),
        (1, "-0", 10, 1, "primary", "0 0, 0.001 0"),
        (2, "1.5", 2, 1, None, "0.001 0, 0.002 0"),
    ]
    assert rows(network.vertices(), "label signal") == [("A", False), ("B", True), ("C", False)]
    assert network.route("A", "C", k=1).metrics.shortest_cost == 20


MATSIM = f"""<?xml version="1.0"?>
<!DOCTYPE network SYSTEM "http://127.0.0.1/network_v2.dtd"><network>
<attributes><attribute name="coordinateReferenceSystem" class="x">EPSG:3857</attribute></attributes>
<nodes><node id="1" x="0" y="0"/><node id="2" x="{STEP_M}" y="0"/></nodes>
<links capperiod="12:00:00">
<link id="a" from="1" to="2" length="100" freespeed="10" capacity="6000" modes="car,pt">
<attributes><attribute name="disallowedNextLinks" class="x">{{"car":[["8"]]}}</attribute>
<attribute name="type" class="x">primary</attribute></attributes></link>
<link id="8" from="2" to="1" length="100" freespeed="20" capacity="1200" permlanes="1"/>
<link id="pt" from="2" to="1" length="100" freespeed="Infinity" modes="pt"/>
</links></network>"""


def test_a_matsim_network_has_its_car_links_with_capacities_per_hour(read, save):
    roads = read(save(MATSIM, "network.xml"))
    assert rows(roads.edges, "edge_id cost reverse_cost capacity class geom") == [
        (9, 10, -1, 500, "primary", "0 0, 0.001 0"),
        (8, 5, -1, 100, None, "0.001 0, 0 0"),
    ]
    assert (roads.forbidden, roads.report.warnings) == ([[18, 16]], [])


DIMACS = "c a graph\np sp 2 2\nc arcs\na 1 2 30\na 2 1 40\n"


def test_a_dimacs_graph_with_its_coordinates(read, save):
    save("p aux sp co 2\nv 1 -121000000 37500000\nv 2 -121000100 37500000\n", "USA-road-d.X.co")
    roads = read(save(DIMACS, "USA-road-t.X.gr"))
    assert rows(roads.edges, "edge_id source cost geom")[1] == (
        2,
        2,
        40,
        "-121.0001 37.5, -121 37.5",
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (DIMACS[:-9], "has 1 lines of data, but states 2"),
        (DIMACS[:-3], "row 5, column 'cost'"),
        (SUMO[:-30], "not valid XML"),
        (SUMO.replace('speed="10"', ""), "line 4: a lane of this edge lacks"),
        (MATSIM.replace('to="2"', 'to="3"'), "column 'to': '3' is not a node"),
        (MATSIM.replace("12:00:00", "noon"), "capperiod of 'noon'"),
    ],
    ids=range(6),
)
def test_a_fault_is_named(read, save, content, message):
    with pytest.raises(pdv.UnreadableSourceError, match=message):
        read(save(content, "model"))


def test_a_folder_with_several_networks_asks_which(read, save, tmp_path):
    save(SUMO, "a.net.xml")
    save(DIMACS, "b.gr")
    with pytest.raises(
        pdv.UnreadableSourceError, match=r"several networks: 'a\.net\.xml', 'b\.gr'"
    ):
        read(tmp_path)


@pytest.mark.parametrize("root", ["net", "network", "graphml", "workbook"])
def test_entities_are_refused_before_they_expand(read, save, tmp_path, root):
    nested = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    text = f'<?xml version="1.0"?><!DOCTYPE {root} [<!ENTITY e0 "x">{nested}]><{root}>&e9;</{root}>'
    file = save(text, "a.xml")
    if root == "workbook":
        with zipfile.ZipFile(file := tmp_path / "a.xlsx", "w") as book:
            book.writestr("[Content_Types].xml", text)
    with pytest.raises(pdv.UnreadableSourceError, match="declares an XML entity"):
        read(file)


def test_a_file_past_the_limit_is_refused_without_being_held(read, save, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MOST_BYTES", 2**25)
    monkeypatch.setattr(files, "_READ_UNSEEN_BYTES", 2**20)
    content = b"<network>" + b" " * 2**25
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("network.xml", content)
    for file in (tmp_path / "a.zip", save(gzip.compress(content, 1), "network.xml.gz")):
        tracemalloc.start()
        with pytest.raises(pdv.LimitExceededError):
            read(file)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 2**25


@pytest.mark.filterwarnings("ignore::pathdiv_db.PathdivWarning")
@pytest.mark.parametrize(
    ("name", "edges", "trip", "cost"),
    [
        ("gmns-sioux-falls", 76, (1, 20), 22),
        ("aequilibrae-sioux-falls", 76, (1, 20), 22),
        ("matsim-equil", 23, (1, 13), 1259.899),
        ("sumo-nguyen", 23, (1, 17), 458.163),
    ],
)
def test_published_models(db, data, name, edges, trip, cost):
    network = db.load(data(f"models/{name}"), name=name)
    assert network.summary.edge_count == edges
    assert network.route(*trip, k=1).metrics.shortest_cost == pytest.approx(cost, abs=5e-4)
