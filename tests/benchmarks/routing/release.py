"""The memory engine against the first release's, on one network that the release has loaded.

They take turns, in processes of their own. This file is also the script that times
`alternatives` in those.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from statistics import fmean, median

PAIRS = 25
ROUNDS, COMMANDS = 5, 3
_MAIN = "import sys; from pathdiv_db.cli.app import main; sys.exit(main())"


def compare(db, dsn, source, cpu_time):
    """Rows of work, seconds in the release and seconds now; and how many pairs got equal routes."""
    from psycopg.conninfo import make_conninfo

    from tests.release.test_stored import RELEASES, install

    with db._connection.session() as session:
        session.execute("CREATE DATABASE released")
    with tempfile.TemporaryDirectory(prefix="pathdiv-release-") as folder:
        now = os.environ | {"PATHDIV_DSN": make_conninfo(dsn, dbname="released")}
        now.pop("PYTHONDONTWRITEBYTECODE", None)
        then = now | {"PYTHONPATH": str(install(RELEASES[0], Path(folder)))}
        _python(then, "-c", _MAIN, "load", source, "--name", "city")
        # The working tree upgrades its database, so it gets a copy.
        with db._connection.session() as session:
            session.execute("CREATE DATABASE upgraded TEMPLATE released")
        now["PATHDIV_DSN"] = make_conninfo(dsn, dbname="upgraded")
        rounds = [[_measure(each, cpu_time) for each in (then, now)] for _ in range(ROUNDS)]
    rows = [
        (work, *(median(each[work] for each in side) for side in zip(*rounds, strict=True)))
        for work in ("alternatives", "second command")
    ]
    before, after = rounds[0]
    same = sum(a == b for a, b in zip(before["routes"], after["routes"], strict=True))
    return rows, same


def _python(environment, *arguments):
    command = [sys.executable, "-P", *map(str, arguments)]
    return subprocess.run(command, env=environment, capture_output=True, check=True).stdout


def _measure(environment, cpu_time):
    def clock():
        used = resource.getrusage(resource.RUSAGE_CHILDREN)
        return used.ru_utime + used.ru_stime if cpu_time else time.perf_counter()

    result = json.loads(_python(environment, __file__, cpu_time))
    source, target = result["middling"]
    command = "route", "city", "--from", source, "--to", target, "--engine", "memory"
    seconds = []
    for _ in range(1 + COMMANDS):
        started = clock()
        _python(environment, "-c", _MAIN, *command)
        seconds.append(clock() - started)
    return result | {"second command": median(seconds[1:])}


def _time_alternatives(cpu_time):
    import numpy as np

    import pathdiv_db as pdv

    warnings.simplefilter("ignore")
    db = pdv.connect()
    city = db.network("city")
    with db._connection.session() as session:
        backend = Path(f"/proc/{session.info.backend_pid}/schedstat")

    def clock():
        if cpu_time:
            return time.process_time() + int(backend.read_text().split()[0]) / 1e9
        return time.perf_counter()

    stops = np.sort(city.vertices().query("in_main")["vertex_id"])
    warm_up, *pairs = np.random.default_rng(2019).choice(stops, (1 + PAIRS, 2)).tolist()
    city.alternatives(*warm_up, engine="memory")
    runs, seconds = [], []
    for pair in pairs:
        started = clock()
        runs.append(city.alternatives(*pair, engine="memory"))
        seconds.append(clock() - started)
    routes = [run.paths()["cost"].round(6).tolist() for run in runs]
    middling = sorted(zip(routes, pairs, strict=True))[PAIRS // 2][1]
    return {"alternatives": fmean(seconds), "routes": routes, "middling": middling}


if __name__ == "__main__":
    print(json.dumps(_time_alternatives(sys.argv[1] == "True")))
