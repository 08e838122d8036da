"""How often `alternatives` finds three routes, beside pp and ksp filtered by the same limits.

Every answer is checked independently, and a broken limit fails the benchmark.
"""

import argparse
import os
import random
import re
import statistics
import sys
import tempfile
import time
import warnings
from collections import Counter
from contextlib import contextmanager
from functools import cache
from itertools import combinations
from pathlib import Path

from pyproj import Geod

import pathdiv_db as pdv
from pathdiv_db.db.private import PrivateServer
from tests import graphs
from tests.methods.alternatives.referee import Referee

CHECKOUT = Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get("PATHDIV_TEST_DATA") or CHECKOUT.parent / "shared" / "data")
FILES = {"dc": "osm/dc-central-2016.osm.pbf", "porto": "osm/porto.osm.pbf"}
RIVALS = {"pp": pdv.PathPenalization(), "ksp": pdv.KShortestPaths()}
SEED = 2019
LEAST_APART_M = 2000
LEAST_SHARE = 0.9


def far_pairs(network, count, seed=SEED):
    """Pairs of vertices of the main part, drawn evenly among those far enough apart."""
    vertices = network.vertices().query("in_main").sort_values("vertex_id")
    places = list(zip(vertices.vertex_id, vertices.geometry.x, vertices.geometry.y, strict=True))
    draw, earth, pairs = random.Random(seed), Geod(ellps="WGS84"), []
    while len(pairs) < count:
        (source, *a), (target, *b) = draw.sample(places, 2)
        if earth.inv(*a, *b)[2] >= LEAST_APART_M:
            pairs.append((source, target))
    return pairs


def holds_three(referee, paths, max_stretch, max_overlap, local_optimality):
    """Whether any two of the paths keep every limit together with the first."""
    shortest, *others = dict.fromkeys(paths)
    cost = referee.oracle.cost(shortest)
    fitting = [
        path
        for path in others
        if referee.oracle.cost(path) <= max_stretch * cost
        and referee.overlap(path, shortest) <= max_overlap
        and not referee.loops(path, shortest)
    ]
    sensible = cache(lambda path: not referee.has_shortcut(path, local_optimality * cost))
    return any(
        referee.overlap(a, b) <= max_overlap and sensible(a) and sensible(b)
        for a, b in combinations(fitting, 2)
    )


def measure(network, options):
    """Print the results on one network, and return whether they meet the targets."""
    referee, pairs = Referee(graphs.read(network)), far_pairs(network, options.pairs)
    seconds = {engine: [] for engine in options.engines}
    stretches, overlaps, stopped, faults, same = [], [], Counter(), [], 0
    for engine in options.engines:
        network.alternatives(*pairs[0], engine=engine)
    for pair in pairs:
        answers = []
        for engine in options.engines:
            started = time.perf_counter()
            run = network.alternatives(*pair, engine=engine)
            seconds[engine].append(time.perf_counter() - started)
            answers.append(tuple(graphs.found_paths(run)))
        same += len(set(answers)) == 1
        for routes in set(answers):
            faults += [(pair, fault) for fault in referee.faults(*pair, routes, **run.parameters)]
        costs = [referee.oracle.cost(route) for route in answers[-1]]
        stretches += [cost / costs[0] for cost in costs[1:]]
        overlaps += [referee.overlap(a, b) for a, b in combinations(answers[-1], 2)]
        if run.note:
            stopped[re.search("|".join(run.parameters), run.note)[0]] += 1

    three = len(pairs) - stopped.total()
    print(f"## {network.name}: {len(pairs)} pairs, k = 3, {run.parameters}\n")
    print(f"- alternatives: three routes for {three}; stopped by {dict(stopped)}")
    print(f"- broken limits: {faults or 'none'}")
    print(f"- mean stretch of routes 2 and 3: {statistics.mean(stretches):.3f}")
    print(f"- mean overlap of two routes: {statistics.mean(overlaps):.1%}")
    if len(options.engines) > 1:
        print(f"- the same routes on both engines: {same}")
    for engine, times in seconds.items():
        print(f"- {engine}: median {statistics.median(times):.3f} s, slowest {max(times):.3f} s")
    for name in options.rivals:
        within = loosely = 0
        for pair in pairs:
            rival = network.route(*pair, RIVALS[name], options.k, engine=options.engines[-1])
            paths = graphs.found_paths(rival)
            within += holds_three(referee, paths, **run.parameters)
            loosely += holds_three(referee, paths, **run.parameters | {"local_optimality": 0})
        print(
            f"- {options.k} paths of {name}: three routes for {within}, "
            f"and for {loosely} without the test of local optimality"
        )
    print()
    return not faults and three >= LEAST_SHARE * len(pairs)


@contextmanager
def scratch_database():
    with tempfile.TemporaryDirectory(prefix="pathdiv-bench-") as home:
        server = PrivateServer(Path(home))
        server.start()
        try:
            with pdv.connect(server.dsn) as db:
                yield db
        finally:
            server.stop()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    engines = ["pgrouting", "memory"]
    parser.add_argument("--networks", nargs="+", choices=FILES, default=list(FILES))
    parser.add_argument("--engines", nargs="+", choices=engines, default=engines)
    parser.add_argument("--rivals", nargs="*", choices=RIVALS, default=list(RIVALS))
    parser.add_argument("--pairs", type=int, default=100)
    parser.add_argument("-k", type=int, default=100, help="paths that each rival may choose from")
    options = parser.parse_args()
    warnings.simplefilter("ignore", pdv.PathdivWarning)
    sys.stdout.reconfigure(line_buffering=True)
    with scratch_database() as db:
        met = [
            measure(db.load(DATA / FILES[name], name=name), options) for name in options.networks
        ]
    return 0 if all(met) else f"A limit is broken, or under {LEAST_SHARE:.0%} got three routes."


if __name__ == "__main__":
    sys.exit(main())
