"""The prepared graph is kept on disk, and is never stale, damaged or required."""

import gc
import os
import time

import pytest

import pathdiv_db as pdv
from pathdiv_db.engines.memory import MemoryEngine, MemoryGraph, kept
from pathdiv_db.trips.trip import Trip
from tests import graphs


@pytest.fixture
def folder(db, tmp_path, monkeypatch):
    monkeypatch.setenv("PATHDIV_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(kept, "FEWEST_EDGES", 0)
    return tmp_path / "home" / "graphs"


@pytest.fixture
def preparations(monkeypatch):
    """The ids of the networks that have been read from the database."""
    ids, load = [], MemoryGraph.load

    def counted(session, network_id):
        ids.append(network_id)
        return load(session, network_id)

    monkeypatch.setattr(MemoryGraph, "load", counted)
    return ids


def road(db, cost, name="graph"):
    return graphs.store(db, graphs.two_way((1, 2, cost), (2, 3, 1), (3, 1, 50)), name)


def shortest(network):
    """As a new process would find it."""
    gc.collect()
    with network._connection.session() as session:
        engine = MemoryEngine(kept.kept_graph(session, network.id))
    return engine.open(Trip(network.id, 1, 3), 0).shortest_cost


def test_it_is_prepared_once_and_again_if_damaged(db, folder, preparations):
    network = road(db, 4)
    assert (shortest(network), shortest(network), len(preparations)) == (5, 5, 1)
    [file] = folder.iterdir()
    whole = file.read_bytes()
    flipped = whole[:70] + bytes([whole[70] ^ 1]) + whole[71:]
    for count, damaged in enumerate([b"", whole[:-8], whole[:77], bytes(len(whole)), flipped], 2):
        file.write_bytes(damaged)
        assert (shortest(network), len(preparations)) == (5, count)
        assert file.read_bytes() == whole


def test_a_replaced_network_and_another_database_get_their_own(db, new_database, folder):
    first = road(db, 4)
    assert shortest(first) == 5
    with pdv.connect(new_database()) as other:
        twin = road(other, 6)
        assert (twin.id, shortest(twin), shortest(first)) == (first.id, 7, 5)
    with db._connection.session() as session:
        session.execute("SELECT pathdiv.drop_network('graph')")
        session.execute("ALTER TABLE pathdiv.network ALTER network_id RESTART")
    again = road(db, 8)
    assert (again.id, shortest(again)) == (first.id, 9)
    assert len(list(folder.iterdir())) == 2


def test_files_of_dropped_networks_and_unused_ones_are_cleared(db, folder):
    dropped, unused, used = (road(db, 1, name) for name in ("dropped", "unused", "used"))
    for network in (dropped, unused, used):
        shortest(network)
    (folder / "my-own-notes.txt").touch()
    for file in [*folder.glob(f"*-{unused.id}-*"), folder / "my-own-notes.txt"]:
        os.utime(file, (0, time.time() - kept.UNUSED_S - 60))
    with db._connection.session() as session:
        session.execute("SELECT pathdiv.drop_network('dropped')")
    shortest(used)
    assert {file.name.split("-")[1] for file in folder.iterdir()} == {str(used.id), "own"}


def test_with_nowhere_to_write_it_still_routes(db, folder):
    folder.parent.touch()
    assert shortest(road(db, 4)) == 5
