"""The real psql, from routing to metrics, against the same work done in Python."""

import json
import re
import subprocess
from dataclasses import dataclass

import pytest
from shapely import Point

import pathdiv_db as pdv
from pathdiv_db.db import programs
from tests.conftest import CHECKOUT, database_of
from tests.graphs import found_paths
from tests.sql.toy import LEAST, MOST, load_toy, rows

START, END, VIA = (-77.060, 38.915), (-77.030, 38.900), (-77.045, 38.917)
POINTS = f"source => ST_Point{START}, target => ST_Point{END}"
METRICS = ["diversity", "entropy", "redundancy", "mean_cost", "shortest_cost", "distinct_paths"]
RECORD = """
    SELECT to_jsonb(r) - 'run_id' - 'created_at' FROM pathdiv.run r WHERE run_id = %s
"""


def psql(db, script, *, fails=False):
    """The lines that a script prints, or its error."""
    command = [programs.client("psql"), "-XAtq", "-vON_ERROR_STOP=1", "-vVERBOSITY=verbose", db.dsn]
    done = subprocess.run(command, input=script, capture_output=True, encoding="utf-8")
    assert bool(done.returncode) == bool(done.stderr) == fails, done.stderr
    return done.stderr if fails else done.stdout.split("\n")[:-1]


def assert_same(script, expected):
    """The script sets :run, which must equal a run made in Python, as stored and as measured."""
    db = database_of(expected)
    query = "SELECT to_json(m) FROM pathdiv.run_metrics m WHERE run_id = :run;"
    measured = json.loads(psql(db, f"{script} \\gset\n{query}")[-1])
    run = db.run(measured["run_id"])
    assert run.id != expected.id
    assert found_paths(run) == found_paths(expected)
    assert rows(db, RECORD, run.id) == rows(db, RECORD, expected.id)
    assert [measured[name] for name in METRICS] == pytest.approx(
        [getattr(expected.metrics, name) for name in METRICS], rel=1e-12
    )
    assert measured["distinct_paths"] > 1


@pytest.mark.parametrize(
    ("arguments", "strategy"),
    [
        ("method => 'pp', p => 0.1", pdv.PathPenalization(0.1)),
        ("method => 'pp-inf'", pdv.DisjointPenalization()),
        ("method => 'gr', delta => 0.3", pdv.GraphRandomization(0.3)),
        ("method => 'pr', delta => 0.3, tau => 0.5", pdv.PathRandomization(0.3, 0.5)),
        ("method => 'pr', cumulative => true", pdv.PathRandomization(cumulative=True)),
        ("method => 'ksp'", pdv.KShortestPaths()),
    ],
)
def test_each_method_by_points_and_by_ids(dc, arguments, strategy):
    call = "SELECT pathdiv.route(network => 'dc', {}, " + arguments + ", k => 12, seed => 7) AS run"
    by_points = dc.route(START, END, strategy, k=12, seed=7)
    assert_same(call.format(POINTS), by_points)
    ends = by_points.source, by_points.target
    by_ids = dc.route(*ends, strategy, k=12, seed=7)
    assert_same(call.format("source => {}, target => {}".format(*ends)), by_ids)


def test_the_defaults_are_those_of_python(dc):
    run = dc.route(START, VIA, seed=1)
    assert_same(
        f"SELECT pathdiv.route('dc', ST_Point{START}, ST_Point{VIA}, seed => 1) AS run", run
    )


def test_waypoints_closures_and_no_pruning(dc):
    area = Point(-77.0435, 38.9097).buffer(0.002)
    run = dc.route(START, END, k=4, seed=1, waypoints=[VIA], avoid=area, prune=False)
    script = f"""SELECT pathdiv.route('dc', {POINTS}, k => 4, seed => 1, prune => false,
        waypoints => ARRAY[ST_Point{VIA}], avoid => '{area.wkb_hex}') AS run"""
    assert_same(script, run)


@dataclass(frozen=True)
class Toll(pdv.IterativeStrategy):
    method = "toll"
    seconds: float

    def update(self, costs, path):
        costs.add(path.edges, self.seconds)


def test_the_manuals_strategy_in_plpgsql_equals_one_in_python(dc):
    page = (CHECKOUT / "docs" / "sql.md").read_text("utf-8")
    [definition] = re.findall(r"(?s)CREATE FUNCTION toll.*?END \$\$;", page)
    ends = dc.snap(START).vertex_id, dc.snap(END).vertex_id
    script = f"""{definition.replace("toll(", "pg_temp.toll(")}
        SELECT pg_temp.toll('dc', {ends[0]}, {ends[1]}, k => 15, seconds => 2, seed => 3) AS run"""
    assert_same(script, dc.route(*ends, Toll(2), k=15, seed=3))


def test_the_blocks_by_hand(db):
    """The toy's three ways from 1 to 4 cost 3, 5 and 6, and all its directions together 19."""
    load_toy(db)
    first, hill, low = 2 * MOST, 2 * 7, 2 * 8
    high_way, low_way = f"{{{first},{2 * LEAST + 1},{hill}}}", f"{{{first},{low},18}}"
    printed = psql(
        db,
        f"""
        SELECT * FROM pathdiv.open_costs('toy', 1, 4);
        SELECT pathdiv.shortest_path();
        SELECT pathdiv.keep_path(pathdiv.shortest_path()) \\gset
        SELECT pathdiv.multiply_costs(ARRAY[pathdiv.link(7)], 3) \\gset
        SELECT pathdiv.add_costs(ARRAY[pathdiv.link(7)], 0.5) \\gset
        SELECT pathdiv.current_costs('{{{hill},{low}}}'), pathdiv.shortest_path();
        BEGIN;
        SELECT pathdiv.set_costs('{{{low}}}', 9) \\gset
        SELECT pathdiv.shortest_path();
        ROLLBACK;
        SELECT count(pathdiv.keep_path(links)) FROM pathdiv.k_shortest_paths(9) AS links;
        SELECT pathdiv.save_run('by hand') AS run \\gset
        SELECT array_agg(cost ORDER BY path_index) FROM pathdiv.path WHERE run_id = :run;
        """,
    )
    assert printed == ["3|19", high_way, f"{{3.5,2}}|{low_way}", high_way, "3", "{3,5,3,6}"]


def test_mistakes_have_a_sqlstate_and_a_hint(db):
    load_toy(db)
    opened = "pathdiv.open_costs('toy', 1, 4); SELECT"
    for state, call in [
        ("PD001", "pathdiv.route('toy', 1, 4, 'dijkstra')"),
        ("PD001", "pathdiv.route('toy', 1, 4, p => 'NaN')"),
        ("PD001", "pathdiv.route('toy', 1, 4, k => 0)"),
        ("PD001", "pathdiv.shortest_path()"),
        ("PD002", "pathdiv.route('toy', 1, 4, k => 1000000)"),
        ("PD010", "pathdiv.route('tyo', 1, 4)"),
        ("PD020", "pathdiv.route('toy', 1, 99)"),
        ("PD021", f"{opened} pathdiv.set_costs(ARRAY[pathdiv.link(7, false)], 1)"),
        ("PD022", "pathdiv.route('toy', ST_Point(50, 10), ST_Point(50, 10.03))"),
        ("PD023", "pathdiv.route('toy', 1, 1)"),
        ("PD024", "pathdiv.route('toy', 1, 4, avoid => ST_Point(10, 50))"),
        ("PD030", "pathdiv.metrics_at(1)"),
        ("PD031", f"{opened} pathdiv.keep_path('{{14}}')"),
        ("PD031", f"{opened} pathdiv.save_run('nothing')"),
    ]:
        error = psql(db, f"SELECT {call};", fails=True)
        assert re.search(rf"ERROR: +{state}: .+\nHINT: +\S", error), (call, error)
    assert rows(db, "SELECT count(*) FROM pathdiv.run") == [(0,)]
