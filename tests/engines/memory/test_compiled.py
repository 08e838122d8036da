"""Kernels are compiled once, wherever there is room to keep them."""

import os
import pickle
import shutil
import subprocess
import sys

import pytest

import pathdiv_db as pdv
from pathdiv_db.engines.memory import MemoryEngine
from pathdiv_db.engines.opening import memory_graph
from pathdiv_db.methods.diversify import diversify
from pathdiv_db.trips.trip import Trip
from tests import graphs
from tests.conftest import CHECKOUT

_ROUTE = """
import pickle, sys
from numba.core import event
from pathdiv_db.methods.diversify import diversify

engine, trip, strategies = pickle.load(sys.stdin.buffer)
with event.install_recorder("numba:compile") as compiled:
    paths = [diversify(engine, trip, strategy, 20, 1).paths for strategy in strategies]
compiler_started = "numba.np.arraymath" in sys.modules
pickle.dump((paths, len(compiled.buffer), compiler_started), sys.stdout.buffer)
"""
_ONE_KERNEL = """
from pathdiv_db.engines.memory import noise
print(noise.noise_key(5), sum(noise.noise_key.stats.cache_hits.values()))
"""


def test_a_second_process_compiles_nothing_and_needs_no_database(db):
    network = graphs.store(db, graphs.grid(8))
    with db._connection.session() as session:
        engine = MemoryEngine(memory_graph(session, network.id))
    trip = Trip(network.id, 0, 63, waypoints=(20,))
    strategies = [pdv.PathPenalization(0.1), pdv.GraphRandomization(), pdv.PathRandomization()]
    expected = [diversify(engine, trip, strategy, 20, 1).paths for strategy in strategies]
    job = pickle.dumps((engine, trip, strategies))
    answer = subprocess.check_output([sys.executable, "-c", _ROUTE], input=job)
    assert pickle.loads(answer) == (expected, 0, False)


@pytest.fixture
def read_only(tmp_path):
    """A copy of the package. A file in the place of __pycache__ stops even root from writing."""
    copy = tmp_path / "pathdiv_db"
    shutil.copytree(CHECKOUT / "pathdiv_db", copy, ignore=shutil.ignore_patterns("__pycache__"))
    (copy / "engines" / "memory" / "__pycache__").touch()
    return copy


def run_kernel(package, home):
    """The kernel's result, and how often it was found in the cache."""
    environment = os.environ | {"HOME": str(home), "XDG_CACHE_HOME": str(home / "cache")}
    environment.pop("NUMBA_CACHE_DIR", None)
    command = [sys.executable, "-c", _ONE_KERNEL]
    key, hits = subprocess.check_output(command, cwd=package.parent, env=environment).split()
    return int(key), int(hits)


@pytest.fixture
def key(connection):
    with connection.session() as session:
        return session.execute("SELECT pathdiv._noise_key(5)").fetchone()[0]


def test_a_read_only_install_caches_in_the_home_folder(read_only, tmp_path, key):
    home = tmp_path / "home"
    assert run_kernel(read_only, home) == (key, 0)
    assert list(home.rglob("*.nbc"))
    assert run_kernel(read_only, home) == (key, 1)

    # Kernels call across files, so a change to any must end the life of them all.
    with (read_only / "engines" / "memory" / "heap.py").open("a") as source:
        source.write("# upgraded\n")
    assert run_kernel(read_only, home) == (key, 0)


def test_with_nowhere_to_write_it_still_runs(read_only, tmp_path, key):
    home = tmp_path / "no folder"
    home.touch()
    assert run_kernel(read_only, home) == (key, 0)
