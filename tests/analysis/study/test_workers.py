"""However the work is spread, stopped or taken up again, the tables are the same."""

import gc
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import psutil
import psycopg
import pytest

import pathdiv_db as pdv
from pathdiv_db.methods.diversify import Outcome
from tests.analysis.study.town import METHODS, one, stored
from tests.conftest import eventually

PAIRS = 6
OTHER_SESSIONS = """
    SELECT count(*) FROM pg_stat_activity
    WHERE datname = current_database() AND pid <> pg_backend_pid()
        AND backend_type = 'client backend'
"""

# No main guard, a class of its own that keeps state and prints, and no seed.
SCRIPT = """
import os, sys, time
from pathlib import Path
import pathdiv_db as pdv

class Rising(pdv.IterativeStrategy):
    def __init__(self):
        self._toll = 0

    def update(self, costs, path):
        self._toll += 1
        print("toll", self._toll)
        if self._toll == 1:
            Path(f"began-{costs.seed}").touch()
            if "HANG" in os.environ and len(list(Path().glob("began-*"))) > 3:
                Path(f"hanging-{os.getpid()}").touch()
                time.sleep(600)
        costs.add(path.edges, self._toll)

dsn, jobs, *seed = sys.argv[1:]
with pdv.connect(dsn) as db:
    strategies = [pdv.PathRandomization(), Rising()]
    db.network("town").study(6, strategies, k=4, jobs=int(jobs), seed=int(*seed) if seed else None)
"""


@dataclass(frozen=True)
class Troubled(pdv.IterativeStrategy):
    trouble: str
    fuse: str = ""

    def update(self, costs, path):
        if self.trouble == "slow query":
            costs._session.execute("SELECT pg_sleep(600)")
        if self.trouble == "bug":
            raise ZeroDivisionError("my own bug")
        try:
            if self.fuse:
                os.rmdir(self.fuse)  # noqa: PTH106
        except FileNotFoundError:
            return
        os.kill(os.getpid(), signal.SIGKILL)


def run_study(dsn, **options):
    with pdv.connect(dsn) as db:
        return db.network("town").study(PAIRS, METHODS, k=8, **{"seed": 1} | options).id


@pytest.fixture(scope="module")
def alone(new_town):
    dsn = new_town()
    run_study(dsn, jobs=1)
    return stored(dsn)


def test_two_jobs_store_what_one_does(new_town, alone):
    dsn = new_town()
    run_study(dsn, jobs=2)
    assert stored(dsn) == alone


def test_two_clients_share_one_study(new_town, alone):
    dsn = new_town()
    with ThreadPoolExecutor() as pool:
        assert list(pool.map(lambda _: run_study(dsn, jobs=1), range(2))) == [1, 1]
    assert stored(dsn) == alone


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT], ids=["kill -9", "Ctrl-C"])
def test_a_stopped_study_resumes_to_the_same_tables(new_town, tmp_path, stop):
    (tmp_path / "script.py").write_text(SCRIPT)
    dsn, other = new_town(), new_town()

    def start(*arguments, **variables):
        command = [sys.executable, "script.py", *map(str, arguments)]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        return subprocess.Popen(command, cwd=tmp_path, env=os.environ | variables, **quiet)

    client = start(dsn, 2, HANG="1")
    try:
        eventually(lambda: len(list(tmp_path.glob("hanging-*"))) == 2)
        workers = [psutil.Process(int(each.name[8:])) for each in tmp_path.glob("hanging-*")]
    finally:
        client.send_signal(stop)
        client.wait()
    assert len(workers) == 2
    eventually(lambda: not any(map(is_alive, workers)))
    eventually(lambda: one(dsn, OTHER_SESSIONS) == 0)

    with pdv.connect(dsn) as db:
        [status] = db.studies().to_dict("records")
        assert status["routed"] in (2, 3)
        assert one(dsn, "SELECT count(*) FROM pathdiv.run") == 2 * status["routed"]
        assert one(dsn, "SELECT count(*) FROM pathdiv.study_summary") == 0
        assert not db.study(1).finished
        for use in (db.study(1).summary, lambda: db.study(1).report(tmp_path / "out")):
            with pytest.raises(pdv.UnfinishedStudyError, match="of 6 pairs are done"):
                use()
        assert not (tmp_path / "out").exists()

    for began in tmp_path.glob("began-*"):
        began.unlink()
    assert start(dsn, 1).wait() == 0
    assert len(list(tmp_path.glob("began-*"))) == 6 - status["routed"]
    assert start(other, 1, status["seed"]).wait() == 0
    assert stored(dsn) == stored(other)


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_study_that_lost_a_run_is_unfinished_until_it_is_asked_for_again(new_town, alone):
    dsn = new_town()
    run_study(dsn, jobs=1)
    with psycopg.connect(dsn) as session:
        session.execute("DELETE FROM pathdiv.run WHERE run_id = 7")
    assert not one(dsn, "SELECT finished FROM pathdiv.study_status")
    assert run_study(dsn, jobs=1) == 1
    assert stored(dsn) == alone


def test_only_the_same_request_gets_the_same_study(town):
    def study_id(strategy=METHODS[2], **changes):
        return town.study(**{"pairs": 1, "k": 2, "seed": 1, "strategies": strategy} | changes).id

    class Own(pdv.PathPenalization):
        pass

    assert study_id() == study_id(jobs=2) == 1
    others = [{"seed": 2}, {"k": 3}, {"growth_k": 3}, {"resume": False}, {"pairs": [(1, 2)]}]
    others += [{"strategy": METHODS[3]}, *[{"seed": None}] * 2, *[{"strategy": Own()}] * 2]
    assert [study_id(**changes) for changes in others] == list(range(2, 12))


def test_the_time_limit_stops_the_workers_and_their_queries(new_town):
    dsn = new_town()
    sleeping = "SELECT count(*) FROM pg_stat_activity WHERE query = 'SELECT pg_sleep(600)'"
    with pdv.connect(dsn, timeout_s=600) as db, ThreadPoolExecutor() as pool:
        work = pool.submit(db.network("town").study, 4, Troubled("slow query"), k=2, jobs=2)
        eventually(lambda: one(dsn, sleeping) == 2)
        db._connection._deadline._ends = 0
        with pytest.raises(pdv.TimeLimitError):
            work.result()
    eventually(lambda: one(dsn, OTHER_SESSIONS) == 0)


def test_a_killed_worker_is_replaced_but_not_for_ever(town, tmp_path):
    (tmp_path / "fuse").mkdir()
    study = town.study(3, Troubled("death", str(tmp_path / "fuse")), k=2, jobs=2)
    assert list(study.summary()["pairs"]) == [3]
    assert not (tmp_path / "fuse").exists()
    with pytest.raises(pdv.WorkerError, match="3 workers died"):
        town.study([(1, 2), (1, 1)], Troubled("death"), k=2, jobs=2)


def test_a_strategys_own_error_arrives_with_its_traceback(town):
    with pytest.raises(ZeroDivisionError, match="my own bug") as caught:
        town.study(2, Troubled("bug"), k=2, jobs=2)
    assert "in update" in caught.value.__notes__[0]


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_strategy_that_cannot_be_copied_is_explained(town, jobs):
    with pytest.raises(pdv.InvalidParameterError, match="locks"):
        town.study(2, Troubled(threading.Lock()), k=2, jobs=jobs)


def test_no_paths_stay_in_memory_once_their_pair_is_stored(new_town):
    alive = []

    def count_outcomes(task, done, total):
        if done in (2, total):
            gc.collect()
            alive.append(sum(type(each) is Outcome for each in gc.get_objects()))

    with pdv.connect(new_town(), progress=count_outcomes) as db:
        db.network("town").study(12, METHODS[2], k=2, jobs=1)
    assert alive[0] == alive[-1]
