"""The commands route, alternatives, networks, runs and drop."""

import json
import shlex

import pytest

from pathdiv_db.cli.app import main
from tests.engines import town

TRIP = "town --from 1 --to 3"


@pytest.fixture
def run(db, dsn, capsys, monkeypatch, tmp_path):
    """Run a command in this process; returns what it printed on both streams."""
    town.load(db)
    monkeypatch.setenv("PATHDIV_DSN", dsn)
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        code, printed = main(shlex.split(line)), capsys.readouterr()
        assert code == status, printed.err
        return printed

    return run


def test_route_prints_one_json_object(db, cli):
    town.load(db)
    done = cli(*shlex.split("route town --from 30,-0.001 --to 3 -k 2 --p 0.5 --seed 4 --json"))
    document = json.loads(done.stdout)
    assert (done.returncode, document["run_id"], document["seed"]) == (0, 1, 4)
    assert (document["method"], document["parameters"]) == ("pp", {"p": 0.5})
    assert (round(document["source_snap_m"]), document["target_snap_m"]) == (111, None)
    assert [(path["cost"], path["vertices"], path["edges"]) for path in document["paths"]] == [
        (20, [1, 2, 3], [1, 2]),
        (25, [1, 4, 5, 6, 3], [10, 13, 14, 12]),
    ]
    metrics = {"redundancy": 1, "mean_cost": 22.5, "shortest_cost": 20, "distinct_paths": 2}
    assert metrics.items() <= document["metrics"].items()
    assert {"diversity", "entropy"} <= set(document["metrics"])


def test_route_takes_each_method_and_its_settings(run):
    for flags, parameters in {
        "pp-inf": {},
        "bfs-le": {},
        "pp-log --q 0.5": {"q": 0.5},
        "optimal": {"q": 2},
        "optimal --budget 1.1": {"budget": 1.1},
        "optimal --budget 25%": {"budget": 1.25},
        "ksp --no-prune": {},
        "gr --delta 0.2 --engine memory": {"delta": 0.2, "tau": 0.001},
        "pr --tau 0.5 --cumulative": {"delta": 0.1, "tau": 0.5, "cumulative": True},
    }.items():
        document = json.loads(run(f"route {TRIP} -k 3 --json --method {flags}").out)
        assert (document["parameters"], len(document["paths"])) == (parameters, 3)
    printed = run("route town --from 30,-0.001 --to 3 -k 2 --method gr --seed 77").out
    assert "gr delta=0.1 tau=0.001" in printed
    assert "vertex 1, 111 m from the point" in printed
    assert printed.split()[-2:] == ["Seed", "77"]


def test_an_option_of_another_method_is_pointed_out(run):
    printed = run(f"route {TRIP} -k 2 --p 0.5 --delta 0.2 --json")
    assert json.loads(printed.out)["parameters"] == {"p": 0.5}
    assert "pp ignores --delta, which is for gr and pr" in printed.err


def test_waypoints_closures_and_costs(run, tmp_path):
    (tmp_path / "times.csv").write_text("id,cost\n2,30\n")
    (tmp_path / "works.WKT").write_text(
        "POLYGON ((30.014 -1, 30.016 0.001, 30.014 0.001, 30.014 -1))"
    )
    for flags, cost in {
        "--via 30.01,0.01": 25,
        "--via 2 --via 5": 26,
        "--avoid 2 --avoid 'west lane'": 26,
        "--avoid 30.014,-0.001,30.016,0.001": 25,
        "--avoid '30.014, -.001, +30.016, 1e-3'": 25,
        "--avoid works.WKT": 25,
        "--costs times.csv": 25,
    }.items():
        for command in ("route", "alternatives"):
            document = json.loads(run(f"{command} {TRIP} -k 1 --json {flags}").out)
            assert document["paths"][0]["cost"] == cost, flags


def test_alternatives_describes_each_route_and_the_shortfall(run, tmp_path):
    printed = run(f"alternatives {TRIP} --max-stretch 1.25 --json --map routes.html")
    document = json.loads(printed.out)
    assert [(p["name"], p["cost"], p["stretch"], p["overlap"]) for p in document["paths"]] == [
        ("via High Street", 20, 1, 0),
        ("via Miller's Way", 25, 1.25, 0),
    ]
    assert document["paths"][0]["length_m"] == pytest.approx(2226.4, abs=0.1)
    assert "Raise max_stretch from 1.25" in document["note"]
    assert f"Warning: {document['note']}" in printed.err
    assert "via High Street" in (tmp_path / "routes.html").read_text("utf-8")

    row = run(f"alternatives {TRIP} -k 2 --map routes.png").out.splitlines()[-1]
    assert " ".join(row.split()) == "2 via Miller's Way 25 4.4 km 1.25 0%"
    assert (tmp_path / "routes.png").read_bytes().startswith(b"\x89PNG")


def test_a_mistake_gets_one_message_and_stores_nothing(run):
    for line, words in {
        "route city --from 1 --to 3": "Choose one of: town",
        "route town --from home --to 3": "Write LON,LAT",
        "route town --from 0,30 --to 3": "look swapped",
        "route town --from 1 --to 8": "No legal route",
        f"route {TRIP} -k 0": "k cannot be 0",
        f"route {TRIP} --p nan": "p cannot be nan",
        f"route {TRIP} --method optimal --budget nan": "budget cannot be nan",
        f"route {TRIP} --method astar": "ksp, gr, pr, pp, pp-inf, pp-log, pp-once, optimal, bfs-le",
        f"route {TRIP} --costs absent.csv": "absent.csv",
        f"route {TRIP} --avoid 30.014,0.001": "WEST,SOUTH,EAST,NORTH",
        f"route {TRIP} --avoid 1,2,10,11": "repeat --avoid",
        f"route {TRIP} --map run.doc": ".png",
        f"alternatives {TRIP} --max-overlap 70": "from 0 to 1",
        "runs city": "no network named 'city'",
        "drop": "exactly one",
        "drop town --run 1": "exactly one",
        "drop --run 5": "no run 5",
    }.items():
        printed = run(f"{line} --json", status=1)
        assert printed.out == "", line
        assert printed.err.count("Error: ") == 1, line
        assert words in printed.err, line
    assert "No run is stored" in run("runs").out


def test_vertex_ids_that_are_text_are_places(run, tmp_path):
    (tmp_path / "named.csv").write_text("source,target,cost\ns,t,1\ns,Old Mill,2\nOld Mill,t,3\n")
    run("load named.csv --name named")
    for command in ("route", "alternatives"):
        trip = f"{command} named --from s --to t -k 1 --json"
        assert json.loads(run(trip).out)["paths"][0]["edges"] == [1]
        assert json.loads(run(f"{trip} --via 'Old Mill'").out)["paths"][0]["edges"] == [2, 3]
    assert "'x' is not a place" in run("route named --from x --to t", status=1).err


def test_a_map_without_geometry_is_refused_before_routing(run, tmp_path):
    (tmp_path / "bare.csv").write_text("source,target,cost\n1,2,1\n")
    run("load bare.csv --name bare")
    for command in ("route", "alternatives"):
        printed = run(f"{command} bare --from 1 --to 2 --map run.png --json", status=1)
        assert (printed.out, "no coordinates" in printed.err) == ("", True)
    assert "No run is stored" in run("runs").out


def test_listing_and_dropping(run):
    run(f"route {TRIP} -k 2 --p 0.5")
    run(f"alternatives {TRIP}")
    [network] = json.loads(run("networks --json").out)["networks"]
    counts = {"name": "town", "vertex_count": 9, "edge_count": 9, "run_count": 2}
    assert counts.items() <= network.items()
    assert run("networks").out.splitlines()[-1].split()[2:5] == ["9", "9", "2"]
    runs = json.loads(run("runs town --json").out)["runs"]
    assert [(r["run_id"], r["method"], r["path_count"]) for r in runs] == [
        (1, "pp", 2),
        (2, "alternatives", 3),
    ]
    assert "pp p=0.5" in run("runs").out
    run(f"route {TRIP} -k 2 --method pp-log --q 0.7")
    assert "pp-log q=0.7" in run("runs").out
    run("drop --run 3")

    assert json.loads(run("drop --run 1 --json").out) == {"dropped": {"run": 1}}
    assert "has stored results (1 run)" in run("drop town", status=1).err
    assert run("drop town --drop-runs").out == "Dropped network town.\n"
    assert json.loads(run("runs --json").out) == {"runs": []}
    assert "No network is loaded" in run("networks").out
