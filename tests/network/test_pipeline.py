"""What every load promises, whatever its source: whole or nothing, recorded, and summed up."""

import hashlib
import json
import math

import pandas as pd
import psycopg
import pytest

import pathdiv_db as pdv
from tests.loaders.sources.osm.sketch import row, save, way

TABLE = """id,source,target,cost,reverse_cost,x1,y1,x2,y2
1,1,2,5,5,0,0,1,0
2,2,3,7,7,1,0,2,0
3,3,4,1,-1,2,0,3,0
4,3,3,1,1,2,0,2,0
5,1,3,-1,-1,0,0,2,0
"""


@pytest.fixture
def table(tmp_path):
    (tmp_path / "edges.csv").write_text(TABLE)
    return tmp_path / "edges.csv"


@pytest.fixture(scope="module")
def shared(new_database):
    """One database for the tests that store nothing."""
    with pdv.connect(new_database()) as db:
        yield db


def stored(dsn):
    with psycopg.connect(dsn) as session:
        return [
            session.execute(f"SELECT t::text FROM pathdiv.{name} t ORDER BY 1").fetchall()
            for name in ("network", "vertex", "edge", "run")
        ]


def test_the_summary_and_the_provenance(db, table):
    summary = db.load(table, name="t", cost_unit="min", attribution="City of X").summary
    assert (summary.format, summary.vertex_count, summary.edge_count) == ("csv", 4, 3)
    assert (summary.main_share, summary.guessed_speed_share) == (0.75, None)
    assert summary.dropped == {
        "edges that end where they start": 1,
        "edges closed in both directions": 1,
    }
    assert (summary.cost_unit, summary.attribution) == ("min", "City of X")
    checksum = hashlib.sha256(TABLE.encode()).hexdigest()
    assert summary.sources == [{"name": "edges.csv", "sha256": checksum, "bytes": len(TABLE)}]
    assert {"pathdiv", "postgresql", "postgis", "pgrouting", "proj"} <= summary.versions.keys()
    assert db.network("t").summary == summary


def test_a_clip_keeps_the_edges_inside_it(db, table):
    network = db.load(table, name="t", clip=(0.5, -1, 4, 1))
    assert (network.summary.vertex_count, network.summary.edge_count) == (3, 2)
    assert network.summary.options["clip"].startswith("POLYGON")
    with pytest.raises(pdv.NoRoadsError, match=r"The roads span 0\.0000,0\.0000,3\.0000"):
        db.load(table, name="elsewhere", clip=(10, 10, 11, 11))


def test_a_network_in_pieces_is_warned_of(db):
    pieces = pd.DataFrame({"source": range(100), "target": range(100, 200), "cost": 1})
    with pytest.warns(pdv.PathdivWarning, match="Only 1% of the vertices") as caught:
        network = db.load(pieces, name="pieces")
    assert network.summary.warnings == [str(caught[0].message)]


def test_a_name_is_replaced_only_on_request_and_by_a_whole_network(db, dsn, table, tmp_path):
    old = db.load(table, name="t")
    old.route(1, 3, k=1)
    before = stored(dsn)
    (tmp_path / "bad.csv").write_text("source,target,cost\n1,2,-1\n")
    for source, options, error in [
        (table, {}, pdv.NameTakenError),
        (table, {"replace": True}, pdv.NetworkInUseError),
        (tmp_path / "bad.csv", {"replace": True, "drop_runs": True}, pdv.NoRoadsError),
    ]:
        with pytest.raises(error):
            db.load(source, name="t", **options)
        assert stored(dsn) == before

    table.write_text("source,target,cost\n1,3,2\n")
    new = db.load(table, name="t", replace=True, drop_runs=True)
    assert list(map(len, stored(dsn))) == [1, 2, 1, 0]
    assert new.route(1, 3, k=1).metrics.shortest_cost == 2
    with pytest.raises(pdv.UnknownNetworkError):
        old.route(1, 3, k=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *[({"name": name}, "cannot be named") for name in ("", " a", "a\nb", "a" * 201, 7)],
        ({"replace": "no"}, "Give True or False"),
        ({"drop_runs": True}, "only when a network is replaced"),
        ({"turn_restrictions": False}, "does not apply to a text table"),
        ({"layer": "roads"}, "does not apply to a text table"),
        ({"columns": ["cost"]}, "Give a mapping"),
        ({"crs": "EPSG:0"}, "not a coordinate reference system"),
        *[({"speed_kmh": kmh}, "speed_kmh") for kmh in (0, math.nan, 2000, "fast")],
        ({"source": 7}, "value of type int"),
        ({"source": []}, "nothing to load"),
    ],
)
def test_a_bad_argument_is_named(shared, table, options, message):
    with pytest.raises(pdv.InvalidParameterError, match=message):
        shared.load(**{"source": table, "name": "t"} | options)


def test_a_source_that_is_no_single_file_is_refused(shared, table, tmp_path):
    for source, message in [(tmp_path / "no.csv", "There is no file"), (tmp_path, "is a folder")]:
        with pytest.raises(pdv.SourceNotFoundError, match=message):
            shared.load(source, name="t")
    with pytest.raises(pdv.InvalidParameterError, match="Only OpenStreetMap files"):
        shared.load([table, table], name="t")


def test_the_command_keeps_odd_text_as_text(cli, dsn, tmp_path):
    odd = 'Zürich\'s "道路"; DROP TABLE %s {x} [bold]'
    pd.DataFrame({"from": [1], "to": [2], odd: [1.5], "name": [odd]}).to_csv(tmp_path / odd)
    done = cli("load", odd, "--name", odd, "--column", f"cost={odd}", "--json")
    assert done.returncode == 0, done.stderr
    said = json.loads(done.stdout)
    assert said["name"] == said["sources"][0]["name"] == said["options"]["columns"]["cost"] == odd
    with psycopg.connect(dsn) as session:
        assert session.execute("SELECT name, cost FROM pathdiv.edge").fetchall() == [(odd, 1.5)]

    again = cli("load", odd, "--name", odd)
    assert (again.returncode > 0, again.stdout) == (True, "")
    assert "--replace" in again.stderr
    assert "Traceback" not in again.stderr


def test_the_command_prints_what_was_kept_and_dropped(cli, tmp_path):
    ways = [way(1, [1, 2], "maxspeed=30"), way(2, [2, 3], "maxspeed=signals & oneway=yes")]
    save(tmp_path / "map.osm", *row(4), *ways, way(3, [3, 4], "access=private"))
    done = cli("load", "map.osm", "--name", "[b]town")
    printed = " ".join(done.stdout.split())
    for fact in [
        "Loaded [b]town",
        "66.7% of the vertices",
        "guessed speeds 50.0%",
        "Kept ways 2",
        "Dropped ways closed to cars 1",
    ]:
        assert fact in printed
    assert "'signals' (1)" in done.stderr


def test_tiger_streets_are_cut_into_one_connected_network(db, data):
    network = db.load(data("tables/dc-tiger-2018.zip"), name="tiger", speed_kmh=36)
    assert network.summary.main_share > 0.98
    assert network.summary.guessed_speed_share == 1
    run = network.route((-77.072, 38.931), (-77.009, 38.890), k=1)
    [length_m] = run.paths()["length_m"]
    # The two points are 7.1 km apart.
    assert 7100 < length_m < 1.25 * 7100
    assert run.metrics.shortest_cost == pytest.approx(length_m / 10)
