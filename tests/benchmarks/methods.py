"""The methods beyond the paper: their diversity, their speed, and bfs-le beside AequilibraE's."""

import argparse
import sys
import time
import warnings
from statistics import fmean

import numpy as np

import pathdiv_db as pdv
from tests.benchmarks.alternatives import scratch_database
from tests.benchmarks.routing import contenders, workload
from tests.benchmarks.routing.report import machine, table

OPTIMAL_Q = {"dc": 2.5, "porto": 2}
"""Round values whose mean cost stays below that of pp 0.01."""


def main(argv):
    parts = {"diversity": diversity, "speed": speed, "bfs-le": elimination}
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks methods", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--networks", nargs="+", choices=["dc", "porto"], default=["dc", "porto"])
    parser.add_argument("--pairs", type=int, default=25)
    parser.add_argument("--slow-pairs", type=int, default=3, help="for timing pgRouting")
    parser.add_argument("--timed-pairs", type=int, default=7, help="for timing the others")
    parser.add_argument("-k", type=int, default=100)
    options = parser.parse_args(argv)
    warnings.simplefilter("ignore", pdv.PathdivWarning)
    with scratch_database() as db:
        with db._connection.session() as session:
            print(machine(session), "\n")
        for name in options.networks:
            work = workload.load(db, db.dsn, name, options.k)
            for part in options.only:
                parts[part](db.network(name), work, options)
    return 0


def diversity(network, work, options):
    """On the pairs of `pathdiv study --seed 1`."""
    penalties = [pdv.PathPenalization(0.01), pdv.LogPenalization(0.25), pdv.LogPenalization(0.3)]
    strategies = [*penalties, pdv.MostDiverse(OPTIMAL_Q[network.name])]
    rows = network.study(options.pairs, strategies, k=options.k, seed=1, engine="memory").summary()
    rows["times"] = rows["diversity"] / rows["diversity"][0]
    columns = ["diversity", "times", "mean_cost", "stretch", "worst_stretch", "mean_overlap"]
    table(
        f"{network.name}: means over {options.pairs} pairs, k = {options.k}",
        ("Method", "Diversity", "Times pp's", "Mean cost", "Stretch", "Worst stretch", "Overlap"),
        rows[["label", *columns]].round(3).itertuples(index=False),
    )


def speed(network, work, options):
    """With turn restrictions, without storing."""
    strategies = {
        "pp 0.03": pdv.PathPenalization(0.03),
        "pp-log 0.3": pdv.LogPenalization(),
        "optimal 2": pdv.MostDiverse(),
    }
    rows = []
    for kind, count in [
        (contenders.PgroutingWithTurns, options.slow_pairs),
        (contenders.MemoryWithTurns, options.timed_pairs),
    ]:
        engine, pairs = kind(work), work.pairs[:count]
        seconds = [timed(engine, pairs, each, options.k)[1] for each in strategies.values()]
        cells = [f"{each:.3f} ({each / seconds[0]:.2f}×)" for each in seconds]
        rows.append((kind.engine, len(pairs), *cells))
    title = f"{network.name}: seconds for k = {options.k}, and times pp 0.03"
    table(title, ("Engine", "Pairs", *strategies), rows)
    _, budget_s = timed(engine, work.pairs[:1], pdv.MostDiverse(budget=1.1), options.k)
    print(f"With budget=1.1, optimal takes {budget_s:.1f} s in memory on the median pair.\n")


class TheirElimination(contenders.AequilibraE):
    def search(self, pair, strategy, k):
        self.choice.set_choice_set_generation("bfsle", max_routes=k, max_misses=1000, seed=1)
        routes = self.choice.execute_single(pair[0] + 1, pair[1] + 1)
        return [self.work.link[np.array(route) - 1] for route in routes]


def elimination(network, work, options):
    """Without turn restrictions, which AequilibraE's route choice lacks."""
    pairs, cost = work.pairs[: options.timed_pairs], dict(zip(work.link, work.cost, strict=True))
    results = {
        name: timed(kind(work), pairs, pdv.LinkElimination(), options.k)
        for name, kind in [("pathdiv", contenders.Memory), ("AequilibraE", TheirElimination)]
    }
    sets = {name: [set(map(tuple, paths)) for paths in each[0]] for name, each in results.items()}
    common = fmean(len(ours & theirs) for ours, theirs in zip(*sets.values(), strict=True))

    def measures(paths):
        totals = [sum(map(cost.get, path)) for path in paths]
        used = sum(map(cost.get, set().union(*paths)))
        return len(paths), used / min(totals) - 1, fmean(totals) / min(totals)

    rows = []
    for name, (_, seconds) in results.items():
        count, spread, stretch = np.mean([measures(paths) for paths in sets[name]], axis=0)
        cells = f"{count:.1f}", f"{common:.1f}", f"{spread:.2f}", f"{stretch:.3f}"
        rows.append((name, f"{seconds:.3f}", *cells))
    title = f"{network.name}: bfs-le, means over {len(pairs)} pairs, k = {options.k}"
    table(title, ("", "Seconds", "Routes", "In both", "Diversity", "Stretch"), rows)


def timed(contender, pairs, strategy, k):
    """Each pair's paths, and the mean seconds."""
    contender.search(contender.work.warm_up, strategy, 3)
    started = time.perf_counter()
    found = [contender.search(pair, strategy, k) for pair in pairs]
    return found, (time.perf_counter() - started) / len(pairs)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
