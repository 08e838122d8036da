"""Edge tables that are in the database already."""

import shutil
import subprocess

import psycopg
import pytest
from psycopg.conninfo import conninfo_to_dict

import pathdiv_db as pdv
from tests.conftest import absent
from tests.loaders.sources.osm.sketch import STEP_M, node, row, way
from tests.loaders.sources.osm.sketch import save as save_osm

CLASSES = """<configuration><tag_name name="highway" id="1">
<tag_value name="residential" id="101" maxspeed="36"/></tag_name></configuration>"""


@pytest.fixture
def session(dsn):
    with psycopg.connect(dsn, autocommit=True) as session:
        yield session


def test_the_ways_of_osm2pgrouting_are_costed_in_seconds(db, dsn, session, save, tmp_path):
    if not shutil.which("osm2pgrouting"):
        absent("osm2pgrouting is not installed")
    elements = [*row(3), node(4, 2, 2), way(1, [1, 2], "name=Elm"), way(2, [2, 3], "oneway=yes")]
    file = save_osm(tmp_path / "map.osm", *elements, way(3, [1, 4, 3], "oneway=-1"))
    server = conninfo_to_dict(dsn)
    command = ["osm2pgrouting", "-f", file, "-c", save(CLASSES, "classes.xml")]
    for flag, key in {"-h": "host", "-p": "port", "-U": "user", "-d": "dbname"}.items():
        command += [flag, server[key]]
    subprocess.run(command, check=True, capture_output=True)

    network = db.load("table:ways", name="ways")
    vertex = dict(session.execute("SELECT osm_id, id FROM ways_vertices_pgr").fetchall())
    there = network.route(vertex[1], vertex[3], k=1)
    assert there.metrics.shortest_cost == pytest.approx(2 * STEP_M / 10)
    [(expected,)] = session.execute(
        "SELECT agg_cost FROM pgr_dijkstraCost('SELECT gid AS id, source, target,"
        " cost_s AS cost, reverse_cost_s AS reverse_cost FROM ways', %s, %s)",
        [vertex[3], vertex[1]],
    )
    back = network.route(vertex[3], vertex[1], k=1)
    assert back.metrics.shortest_cost == pytest.approx(expected)
    assert expected > 4 * STEP_M / 10
    assert (network.summary.cost_unit, network.summary.format) == ("s", "database")
    assert "OpenStreetMap" in network.summary.attribution


def test_odd_names_stay_text_and_any_srid_is_read(db, session):
    table = '"城市"."a""; DROP TABLE %s {x}"'
    session.execute(
        f"""
        CREATE SCHEMA "城市";
        CREATE TABLE {table} AS
        SELECT 5 AS id, 1 AS source, 2 AS target, 1.125 AS "mins'; --%", 'a\tb' AS name,
            'SRID=3857;LINESTRING (0 0, {STEP_M} 0)'::geometry AS geom
        """
    )
    network = db.load(f"table:{table}", name="odd", columns={"cost": "mins'; --%"})
    query = "SELECT edge_id, cost, name, length_m FROM pathdiv.edge"
    assert session.execute(query).fetchall() == [(5, 1.125, "a\tb", pytest.approx(STEP_M))]
    assert network.summary.sources[0]["name"] == f"table:{table}"


def test_the_checksum_follows_the_rows_and_not_their_order(db, session):
    def checksum(values):
        session.execute(f"CREATE OR REPLACE VIEW t (id, source, target, cost) AS VALUES {values}")
        return db.load("table:t", name="t", replace=True).summary.sources[0]["sha256"]

    first = checksum("(1, 1, 2, 5), (2, 2, 3, 5)")
    assert checksum("(2, 2, 3, 5), (1, 1, 2, 5)") == first
    assert checksum("(1, 1, 2, 5), (2, 2, 3, 6)") != first
    with pytest.raises(pdv.UnreadableSourceError, match="row with id 8, column 'cost'"):
        checksum("(1, 1, 2, 5), (8, 2, 3, NULL)")


def test_an_unknown_table_is_refused(db):
    for name in ["nowhere", "", "a b", "x; DROP SCHEMA pathdiv", "a.b.c.d", "other.public.ways"]:
        with pytest.raises(pdv.SourceNotFoundError, match="no table or view"):
            db.load(f"table:{name}", name="x")
