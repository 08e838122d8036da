"""Whether two contenders gave the same answer. Paths are arrays of link positions."""

import math
from collections import Counter

import numpy as np

from pathdiv_db.engines.costs import CEILING
from pathdiv_db.engines.memory.noise import Noise, noise_key
from tests.benchmarks.routing.workload import SEED
from tests.engines.memory.test_noise import draws

VERDICTS = IDENTICAL, TIED, PARALLEL, UNORDERED, WRONG = (
    "identical",
    "equally short",
    "skips parallel edges",
    "same shortest path",
    "wrong",
)
_CHECK_EVERY = 20


def compare(work, pair, strategy, expected, found, *, ordered):
    """One of `VERDICTS`, for the paths found against those expected."""
    if not all(_connects(work, pair, path) for path in (*expected, *found)):
        return WRONG
    if not ordered:
        if _as_set(expected) == _as_set(found):
            return IDENTICAL
        # Without their order, the rounds cannot be replayed to tell a tie from an error.
        shortest = min(_costs(work, found))
        return UNORDERED if math.isclose(shortest, min(_costs(work, expected))) else WRONG
    if len(expected) == len(found) and all(map(np.array_equal, expected, found)):
        return IDENTICAL
    if strategy.method == "ksp":
        return _compare_k_shortest(work, expected, found)
    if len(expected) != len(found):
        return WRONG
    parting = list(map(np.array_equal, expected, found)).index(False)
    optimal = (_stays_optimal(work, pair, strategy, paths, parting) for paths in (expected, found))
    return TIED if all(optimal) else WRONG


def _connects(work, pair, path):
    return np.array_equal([pair[0], *work.head[path]], [*work.tail[path], pair[1]])


def _as_set(paths):
    return {path.tobytes() for path in paths}


def _costs(work, paths):
    return [work.cost[path].sum() for path in paths]


def _compare_k_shortest(work, expected, found):
    """Plain pgr_KSP loses paths that differ only in a parallel edge. It must lose no others."""
    ours, theirs = _costs(work, expected), _costs(work, found)
    if len(ours) == len(theirs) and np.allclose(ours, theirs, rtol=1e-12):
        return TIED
    ways = Counter(zip(work.tail.tolist(), work.head.tolist(), strict=True))
    bound, known, seen = ours[-1] * (1 - 1e-12), _as_set(expected), _as_set(found)
    missed = any(
        cost < bound and path.tobytes() not in known
        for path, cost in zip(found, theirs, strict=True)
    )
    explained = all(
        any(ways[work.tail[i], work.head[i]] > 1 for i in path)
        for path, cost in zip(expected, ours, strict=True)
        if cost < bound and path.tobytes() not in seen
    )
    return PARALLEL if explained and not missed else WRONG


def _stays_optimal(work, pair, strategy, paths, parting):
    """Replay a run, checking it against SciPy where the two part and every so often after."""
    cost, ceiling = work.cost.copy(), CEILING * work.cost[paths[0]].sum()
    for number, path in enumerate(paths):
        due = number >= parting and (number - parting) % _CHECK_EVERY == 0
        if due and not math.isclose(cost[path].sum(), work.distance(pair, cost), rel_tol=1e-13):
            return False
        if strategy.method == "pp":
            cost[path] = np.minimum(cost[path] * (1 + strategy.p), ceiling)
        elif strategy.method == "pp-inf":
            cost[path] = 2 * work.cost.sum()
        else:
            drawn = path if strategy.method == "pr" else np.arange(len(cost))
            noise = Noise(noise_key(SEED), number + 1, strategy.delta, strategy.tau)
            cost[drawn] = draws(work.cost[drawn], work.cost[drawn], noise, work.link[drawn])
    return True
