import threading
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

import pathdiv_db as pdv
from tests.conftest import eventually
from tests.db.test_pooler import pgbouncer
from tests.dependability.town import END, START, contents, found_paths, write_town

STRATEGIES = [
    pdv.PathPenalization(p=0.1),
    pdv.DisjointPenalization(),
    pdv.GraphRandomization(),
    pdv.PathRandomization(),
    pdv.KShortestPaths(),
]


def trips_of(db, client):
    town = db.network("town")
    return [
        found_paths(town.route(START + client, END - client, strategy, k=6, seed=client))
        for strategy in STRATEGIES
    ]


def test_sixteen_clients_and_a_loader_get_what_each_gets_alone(copy_of_populated, town_file):
    together = threading.Barrier(17, timeout=120)

    def route(client):
        with pdv.connect(copy_of_populated) as db:
            together.wait()
            return trips_of(db, client)

    with pdv.connect(copy_of_populated) as db, ThreadPoolExecutor(16) as pool:
        alone = [trips_of(db, client) for client in range(16)]
        roads = contents(db.dsn)["edge"]
        routing = [pool.submit(route, client) for client in range(16)]
        together.wait()
        while not all(client.done() for client in routing):
            other = db.load(town_file, name="other", replace=True)
        assert [client.result() for client in routing] == alone
        assert other.edges().equals(db.network("town").edges())
        db.drop_network("other")
        assert contents(db.dsn)["edge"] == roads


def test_of_two_loads_of_one_name_one_wins(dsn, town_file):
    def load(_):
        with pdv.connect(dsn) as db:
            try:
                return db.load(town_file, name="town").name
            except pdv.NameTakenError:
                return "refused"

    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(load, range(2))) == ["refused", "town"]


def test_a_network_with_results_goes_only_on_request(copy_of_populated, town_file):
    before = contents(copy_of_populated)
    with pdv.connect(copy_of_populated) as db:
        town = db.network("town")
        with pytest.raises(pdv.NetworkInUseError, match="--drop-runs"):
            db.drop_network("town")
        with pytest.raises(pdv.NetworkInUseError, match="--drop-runs"):
            db.load(town_file, name="town", replace=True)
        assert contents(db.dsn) == before

        db.load(town_file, name="town", replace=True, drop_runs=True)
        with pytest.raises(pdv.UnknownNetworkError, match="replaced"):
            town.route(START, END)
        db.drop_network("town")
        assert not any(contents(db.dsn).values())


def test_a_replacement_waits_for_a_route_under_way_and_then_spares_its_run(db, town_file, tmp_path):
    db.load(town_file, name="town")

    def replace():
        with pdv.connect(db.dsn) as other:
            other.load(write_town(tmp_path / "small.osm", side=3), name="town", replace=True)

    def start_replacing(task, done, total):
        if not replacing:
            replacing.append(pool.submit(replace))
            waiting = """
                SELECT FROM pg_stat_activity
                WHERE wait_event = 'advisory' AND datname = current_database()
            """
            with psycopg.connect(db.dsn, autocommit=True) as watcher:
                eventually(lambda: watcher.execute(waiting).rowcount)

    replacing = []
    with ThreadPoolExecutor(1) as pool, pdv.connect(db.dsn, progress=start_replacing) as router:
        run = router.network("town").route(START, END, k=3)
        with pytest.raises(pdv.NetworkInUseError):
            replacing[0].result()
        assert run.paths()["vertices"][0][-1] == END


def test_everything_works_through_pgbouncer_in_session_mode(copy_of_populated, town_file):
    with pgbouncer(copy_of_populated, "session") as address:
        for name in ("first", "second"):
            with pdv.connect(address) as db:
                town = db.load(town_file, name=name)
                run = town.route(START, END, pdv.PathPenalization(p=0.1), k=10)
                assert found_paths(run) == found_paths(db.run(1))
