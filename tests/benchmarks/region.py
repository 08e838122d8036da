"""The time and peak memory of whole commands on the San Francisco Bay Area, in the memory engine.

Memory is that of the command's largest process, with the prepared graph that workers share.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import pathdiv_db as pdv
from pathdiv_db.db.private import PrivateServer
from pathdiv_db.methods.strategies import METHODS
from tests.benchmarks.batches import FILES
from tests.benchmarks.routing.workload import DATA, SEED

_MAIN = "import sys; from pathdiv_db.cli.app import main; sys.exit(main())"
MOST_MB = 3_000


def command(label, *arguments):
    """Run one, print its row, and return its seconds and megabytes."""
    started = time.perf_counter()
    words = [sys.executable, "-c", _MAIN, *map(str, arguments), "--json"]
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as errors:
        _, status, used = os.wait4(subprocess.Popen(words, stdout=out, stderr=errors).pid, 0)
        errors.seek(0)
        if status:
            sys.exit(f"{label} failed: {errors.read().decode()}")
    seconds, mb = time.perf_counter() - started, used.ru_maxrss / 1e3
    cpu_s = used.ru_utime + used.ru_stime
    print(f"| {label} | {seconds:.1f} | {cpu_s:.1f} | {mb:.0f} |", flush=True)
    return seconds, mb


def measure(folder, options):
    print("| Command | Seconds | Its own CPU seconds | Peak MB |\n| --- | ---: | ---: | ---: |")
    rows = [command("load", "load", DATA / FILES[options.network], "--name", "area")]
    with pdv.connect() as db, db._connection.session() as session:
        stops = session.execute("SELECT vertex_id FROM pathdiv.vertex WHERE in_main ORDER BY 1")
        pairs = np.random.default_rng(SEED).choice(np.ravel(stops.fetchall()), (20_000, 2))
    memory = "area", "--engine", "memory"
    trip = *memory, "--from", pairs[0, 0], "--to", pairs[0, 1], "-k", options.k
    rows.append(command("the first route, which prepares", "route", *trip))
    rows += [command(f"route by {name}", "route", *trip, "--method", name) for name in METHODS]
    rows.append(command("alternatives", "alternatives", *trip[:-2]))
    study = "--pairs", options.pairs, "-k", options.k, "--seed", SEED, "--out", folder / "study"
    rows.append(command(f"a study of {options.pairs} pairs", "study", *memory, *study))
    for count in (options.trips, 10 * options.trips):
        file = folder / f"{count}.csv"
        np.savetxt(file, pairs[:count], "%d", ",", header="origin,destination", comments="")
        rows.append(command(f"route-many, {count:,} trips", "route-many", *memory, "--trips", file))
    time_grows, memory_grows = np.divide(rows[-1], rows[-2])
    print(f"\nTen times the trips: {time_grows:.1f}× the time, {memory_grows:.2f}× the memory.")
    return max(mb for _, mb in rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--network", choices=FILES, default="bay")
    parser.add_argument("--pairs", type=int, default=25)
    parser.add_argument("--trips", type=int, default=200)
    parser.add_argument("-k", type=int, default=100)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="pathdiv-bench-") as home:
        os.environ["PATHDIV_HOME"] = home
        os.environ.pop("PATHDIV_DSN", None)
        try:
            peak_mb = measure(Path(home), options)
        finally:
            PrivateServer(Path(home)).stop()
    return 0 if peak_mb < MOST_MB else f"A command took {peak_mb:.0f} MB."


if __name__ == "__main__":
    sys.exit(main())
