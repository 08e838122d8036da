"""Time pathdiv's engines and their rivals on the same edges and pairs, on one core."""

import argparse
import os
import sys
import tempfile
from collections import Counter
from importlib.util import find_spec

from tests.benchmarks.routing import agreement, release, report, timing, workload
from tests.benchmarks.routing.contenders import CONTENDERS
from tests.benchmarks.routing.workload import FILES, METHODS, PAIRS, PENALTIES

# How many pairs each contender runs unless --pairs says otherwise: of every method, or of some.
SUBSETS = {
    "dc": {
        "pgrouting": 7,
        "plain": dict.fromkeys(METHODS, 7) | {"gr": 3},
        "igraph": 10,
        "networkx": 1,
        "pgrouting+turns": {"pp-0.03": 7},
    },
    "porto": {
        "pgrouting": 7,
        "plain": dict.fromkeys(METHODS, 3) | {"pp-0.01": 7, "pp-0.03": 7, "gr": 1},
        "igraph": 3,
        "networkx": {"pp-0.03": 1},
        "pgrouting+turns": {"pp-0.03": 7},
    },
    "nanjing": {
        "memory": dict.fromkeys(METHODS, PAIRS) | {"pp-inf": 5, "gr": 5},
        "pgrouting": dict.fromkeys(["pp-0.01", "pp-0.03", "gr", "pr", "ksp"], 1),
        "plain": {"pp-0.03": 1},
        "aequilibrae": 3,
        "igraph": {"pp-0.03": 1},
        "networkx": {"pp-0.03": 1},
    },
}
SHORT = {
    "memory": dict.fromkeys([*PENALTIES, "ksp"], PAIRS),
    "aequilibrae": PAIRS,
    "pgrouting": {"ksp": 15},
}
WITH_TURNS = {"pp-0.03": PAIRS}


def main(argv):
    options = parse(argv)
    if missing := [FILES[n] for n in options.networks if not (workload.DATA / FILES[n]).exists()]:
        return f"{missing[0]} is not in {workload.DATA}; set PATHDIV_TEST_DATA to its folder."
    needed = {name.split(".")[0] for c in options.contenders for name in CONTENDERS[c].imports}
    if missing := [name for name in sorted(needed) if not find_spec(name)]:
        return f"{missing[0]} is not installed. Run `make bench`, which installs it."
    pinned = use_one_core()
    import pathdiv_db
    from pathdiv_db.db.private import PrivateServer

    with tempfile.TemporaryDirectory(prefix="pathdiv-bench-") as home:
        os.environ["PATHDIV_HOME"] = home
        server = PrivateServer()
        server.start()
        try:
            with pathdiv_db.connect(server.dsn) as db:
                with db._connection.session() as session:
                    machine = report.machine(session)
                clock = "CPU time" if options.cpu_time else "Wall time"
                print(f"{clock}, {'on one core' if pinned else 'unpinned'}: {machine}\n")
                return run(db, server.dsn, options)
        finally:
            server.stop()


def parse(argv):
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks routing", description=__doc__)
    for name, choices in (("networks", FILES), ("contenders", CONTENDERS), ("methods", METHODS)):
        parser.add_argument(f"--{name}", nargs="+", choices=list(choices), default=list(choices))
    parser.add_argument(
        "--pairs",
        type=int,
        choices=range(1, PAIRS + 1),
        metavar="N",
        help=f"run every contender on the first N of the {PAIRS} pairs, however slow it is",
    )
    parser.add_argument("-k", type=int, default=100, help="paths in a run (default: 100)")
    parser.add_argument(
        "--cpu-time",
        action="store_true",
        help="count the CPU time of client and server, for a busy machine (Linux only)",
    )
    parser.add_argument(
        "--short",
        action="store_true",
        help="only the memory engine on one network (default: porto), against AequilibraE, "
        "pgr_KSP and the first release",
    )
    options = parser.parse_args(argv)
    if options.short:
        options.networks = options.networks[:1] if "--networks" in argv else ["porto"]
        options.contenders = [name for name in options.contenders if name in SHORT]
    if options.cpu_time and sys.platform != "linux":
        parser.error("--cpu-time needs Linux")
    if options.k < 1:
        parser.error("-k must be at least 1")
    return options


def use_one_core():
    """Confine this process and all that it starts, the server included. Says if that worked."""
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    return hasattr(os, "sched_setaffinity")


def run(db, dsn, options):
    results, sizes, verdicts = {}, {}, {}
    for network in options.networks:
        print(f"Loading {network}", file=sys.stderr)
        work = workload.load(db, dsn, network, options.k)
        names = [n for n in options.contenders if work.turns_id or not n.endswith("+turns")]
        counts = {name: pairs for name in names if (pairs := pair_counts(network, name, options))}
        if "memory" in counts and not results:
            timing.measure(
                work, {"memory": dict.fromkeys(counts["memory"], 0)}
            )  # fills Numba's cache
        print(f"Timing {', '.join(counts)} on {network}", file=sys.stderr)
        results[network] = timing.measure(work, counts, options.cpu_time)
        sizes[network] = len(work.link)
        for name, reference, verdict in check(work, results[network]):
            verdicts.setdefault((network, name, reference), Counter())[verdict] += 1
        report.searching(network, work, results[network])
    report.overheads(results)
    report.growth(results, sizes)
    report.turns(results)
    report.agreement(verdicts)
    report.targets(results)
    if options.short:
        source = workload.DATA / FILES[options.networks[0]]
        report.against_release(*release.compare(db, dsn, source, options.cpu_time), release.PAIRS)
    wrong = sum(counts[agreement.WRONG] for counts in verdicts.values())
    return f"{wrong} runs disagree." if wrong else 0


def pair_counts(network, name, options):
    """How many pairs a contender runs of each method."""
    methods = [method for method in CONTENDERS[name].methods if method in options.methods]
    default = WITH_TURNS if name.endswith("+turns") else PAIRS
    subset = (SHORT if options.short else SUBSETS[network]).get(name, default)
    if options.pairs:
        only = subset if options.short and not isinstance(subset, int) else methods
        subset = dict.fromkeys(only, options.pairs)
    if isinstance(subset, int):
        return dict.fromkeys(methods, subset)
    return {method: subset[method] for method in methods if method in subset}


def check(work, results):
    """Compare each run with that of the first contender that has the method."""
    for method, strategy in METHODS.items():
        names = [n for n in CONTENDERS if n in results and method in results[n].paths]
        names = [name for name in names if not name.endswith("+turns")]
        names.sort(key=lambda name: name == "aequilibrae")
        for name in names[1:]:
            runs = results[names[0]].paths[method], results[name].paths[method]
            for pair, expected, found in zip(work.pairs, *runs, strict=False):
                ordered = name != "aequilibrae"
                verdict = agreement.compare(work, pair, strategy, expected, found, ordered=ordered)
                yield name, names[0], verdict


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
