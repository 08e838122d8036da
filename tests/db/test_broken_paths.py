import json

import psycopg
import pytest

from pathdiv_db import KShortestPaths
from pathdiv_db.cli.app import main
from pathdiv_db.db import broken_paths, health
from pathdiv_db.db.broken_paths import BrokenRun
from tests import graphs

# Around a square, with edge 2 stored against the direction of travel.
SQUARE = graphs.Graph([(1, 1, 2, 1, 1), (2, 3, 2, 1, 1), (3, 3, 4, 1, 1), (4, 1, 4, 9, 9)])
SWAP_TWO_STEPS = """
    UPDATE pathdiv.path_edge SET edge_id = 5 - edge_id, forward = NOT forward
    WHERE (run_id, path_index) = (%s, %s) AND edge_id IN (2, 3)
"""


@pytest.fixture
def session(db, dsn):
    """Runs 1 to 3 each take the long way round twice, and the short way once."""
    square = graphs.store(db, SQUARE)
    for method in ("ksp", "pp", "own"):
        square.insert_paths([[1, 2, 3, 4], [1, 4], [1, 2, 3, 4]], method=method)
    with psycopg.connect(dsn, autocommit=True) as session:
        yield session


@pytest.fixture
def doctor(dsn, capsys):
    def ask(*options):
        status = main(["doctor", "--dsn", dsn, "--json", *options])
        findings = json.loads(capsys.readouterr().out)["findings"]
        return status, next(each for each in findings if each["name"] == "stored paths")

    return ask


def test_doctor_lists_broken_paths_and_its_remedy_works(session, doctor, dsn, capsys):
    status, finding = doctor()
    assert (status, finding["found"]) == (0, "connected; checked 3 of 3 runs")

    session.cursor().executemany(SWAP_TWO_STEPS, [(1, 1), (1, 3), (2, 3)])
    status, finding = doctor()
    listed = {run["run_id"]: run["path_indexes"] for run in finding["broken_runs"]}
    assert (status, listed) == (1, {1: [1, 3], 2: [3]})
    assert main(["doctor", "--dsn", dsn]) == 1
    assert "3 not connected: run 1 (path 1, 3), run 2 (path 3)" in capsys.readouterr().out

    assert finding["remedy"].endswith("pathdiv drop --run 1, pathdiv drop --run 2.")
    for run in "12":
        assert main(["drop", "--run", run, "--dsn", dsn]) == 0
    capsys.readouterr()
    assert doctor()[0] == 0


def test_a_run_of_a_study_goes_with_its_study(db, session, doctor):
    study = db.network("graph").study([(1, 4)], [KShortestPaths()], k=2, jobs=1)
    session.execute(SWAP_TWO_STEPS, [study.runs(1)["ksp"].id, 1])
    assert doctor()[1]["remedy"].endswith(f"--study {study.id}.")


def test_a_database_of_the_first_release_is_checked_as_it_is(session):
    session.execute("ALTER TABLE pathdiv.path_edge RENAME to_fraction TO not_there_yet")
    session.execute(SWAP_TWO_STEPS, [3, 1])
    assert broken_paths.check_paths(session, None).broken == [BrokenRun(3, None, None, [1])]


def test_steps_that_meet_at_a_waypoint_on_an_edge_are_connected(session):
    session.execute("""
        UPDATE pathdiv.path_edge SET from_fraction = 0, to_fraction = 0.5
        WHERE (run_id, path_index) = (1, 2);
        INSERT INTO pathdiv.path_edge (
            run_id, path_index, seq, forward, edge_id, cost, from_fraction, to_fraction
        ) VALUES (1, 2, 2, true, 4, 4.5, 0.5, 1)
    """)
    assert broken_paths.check_paths(session, None).broken == []


def test_a_check_that_runs_out_of_time_says_so(session, doctor, monkeypatch):
    monkeypatch.setattr(health, "_PATH_CHECK_S", 0.05)
    monkeypatch.setattr(broken_paths, "_PATHS_AT_ONCE", 1)
    with session.transaction():
        session.execute("LOCK pathdiv.edge")
        status, finding = doctor()
    assert (status, finding["found"]) == (0, "connected; checked 0 of 3 runs")
    assert finding["remedy"].endswith("--all-paths")

    monkeypatch.setattr(health, "_PATH_CHECK_S", 0)
    assert doctor("--all-paths")[1]["found"] == "connected; checked 3 of 3 runs"
