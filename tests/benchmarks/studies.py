"""Time studies: two jobs against one, the SQL analysis against routing, memory against pairs."""

import argparse
import multiprocessing
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import pathdiv_db as pdv
from pathdiv_db.db.private import PrivateServer
from tests.benchmarks.routing.report import machine, table
from tests.benchmarks.routing.timing import _own_peak_mb, _peak_mb
from tests.benchmarks.routing.workload import DATA, FILES

SEED = 1
LEAST_SPEED_UP = 1.6
MOST_REPORT_MB = 15
FRAMES = ("per_pair", "summary", "growth", "path_costs", "skyline")

_CURVES = """
    SELECT coalesce(sum(calls), 0), sum(total_time) / 1000 FROM pg_stat_user_functions
    WHERE funcname = '_adopt_run'
"""


def main(argv):
    parts = {"jobs": jobs, "analysis": analysis, "memory": memory}
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks studies", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--engine", choices=["pgrouting", "memory"], default="pgrouting")
    parser.add_argument("--pairs", type=int, default=25)
    parser.add_argument("-k", type=int, default=100)
    parser.add_argument("--out", type=Path, help="keep the report of Porto in this folder")
    options = parser.parse_args(argv)
    for name in ("dc", "porto"):
        if not (DATA / FILES[name]).exists():
            return f"There is no {DATA / FILES[name]}; set PATHDIV_TEST_DATA."
    with tempfile.TemporaryDirectory(prefix="pathdiv-bench-") as home:
        server = PrivateServer(Path(home))
        server.start()
        try:
            with pdv.connect(server.dsn) as db, db._connection.session() as session:
                print(machine(session), "\n")
                session.execute("ALTER ROLE CURRENT_USER SET track_functions = 'pl'")
            for name in options.only:
                parts[name](server, options)
        finally:
            server.stop()
    return 0


@contextmanager
def loaded(server, name):
    with pdv.connect(server.dsn) as db:
        yield db.load(DATA / FILES[name], name=name, replace=True, drop_runs=True)


def timed(function, *arguments, **keywords):
    started = time.perf_counter()
    value = function(*arguments, **keywords)
    return value, time.perf_counter() - started


def verdict(met):
    return "met" if met else "missed"


def jobs(server, options):
    """The whole of `Network.study`: starting the workers, routing, storing and measuring."""
    settings = {"k": options.k, "seed": SEED, "engine": options.engine, "resume": False}
    with loaded(server, "dc") as network:
        network.study(1, **settings | {"k": 2})
        (one, one_s), (two, two_s) = (
            timed(network.study, options.pairs, jobs=count, **settings) for count in (1, 2)
        )
        same = all(
            first.drop(columns="run_id", errors="ignore").equals(
                second.drop(columns="run_id", errors="ignore")
            )
            for first, second in ((getattr(one, name)(), getattr(two, name)()) for name in FRAMES)
        )
    ratio = one_s / two_s
    table(
        f"Central DC, {options.pairs} pairs, k = {options.k}, {options.engine}",
        ("One job, s", "Two jobs, s", "Speed-up", "At least", "Verdict", "Same tables"),
        [
            (
                *(f"{one_s:.1f}", f"{two_s:.1f}", f"{ratio:.2f}×", f"{LEAST_SPEED_UP}×"),
                *(verdict(ratio >= LEAST_SPEED_UP), "yes" if same else "no"),
            )
        ],
    )
    if not same:
        sys.exit("One job and two gave different tables.")


def analysis(server, options):
    """Most of the analysis happens as each run is stored, so the server is asked for its time."""
    with loaded(server, "porto") as network:
        with network._connection.session() as session:
            session.execute("SELECT pg_stat_reset()")
        study, whole_s = timed(
            network.study, options.pairs, k=options.k, seed=SEED, engine=options.engine
        )
    with pdv.connect(server.dsn) as db:
        study = db.study(study.id)
        routing_s = study.pairs()["routing_s"].sum()
        frames_s = sum(timed(getattr(study, name))[1] for name in FRAMES)
        curves_s = curve_seconds(db, len(study.per_pair()))
        page, report_s = timed(study.report, options.out or server.home / "report")
    megabytes = page.stat().st_size / 1e6
    steps = {
        "Routing, summed over the jobs": routing_s,
        "SQL: the metrics of each run for every k, summed over the jobs": curves_s,
        "SQL: the five tables of results": frames_s,
        "SQL: together": curves_s + frames_s,
        "The whole study, by the clock": whole_s,
        "Figures and report": report_s,
    }
    table(
        f"Porto, {options.pairs} pairs, k = {options.k}, {options.engine}",
        ("Step", "Seconds", "Share of routing"),
        [(step, f"{each:.2f}", f"{each / routing_s:.1%}") for step, each in steps.items()],
    )
    table(
        "The report of Porto",
        ("MB", "Under", "Verdict"),
        [(f"{megabytes:.1f}", MOST_REPORT_MB, verdict(megabytes < MOST_REPORT_MB))],
    )


def curve_seconds(db, runs):
    """A session hands in its statistics as it ends, which may be a moment after its client."""
    for _ in range(100):
        with db._connection.session() as session:
            [(calls, seconds)] = session.execute(_CURVES)
        if calls == runs:
            return seconds
        time.sleep(0.1)
    return sys.exit(f"The server counted {calls} runs, and there are {runs}.")


def memory(server, options):
    """One job, so that the process measured is the one that routes and stores."""
    rows = []
    with loaded(server, "dc"):
        for pairs in (options.pairs, 10 * options.pairs):
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                peak_mb = pool.submit(peak_of_study, server.dsn, pairs, options).result()
            rows.append((pairs, f"{peak_mb:.0f}"))
    title = f"Central DC, pp p=0.03, k = {options.k}, {options.engine}"
    table(title, ("Pairs", "Peak MB of the client"), rows)


def peak_of_study(dsn, pairs, options):
    with pdv.connect(dsn) as db:
        settings = {"k": options.k, "seed": SEED, "engine": options.engine, "jobs": 1}
        db.network("dc").study(pairs, pdv.PathPenalization(), **settings)
    return _peak_mb("self") or _own_peak_mb()


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
