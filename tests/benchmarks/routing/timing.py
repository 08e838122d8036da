"""Timing one contender on one network, in a fresh process so that its peak memory is its own."""

import multiprocessing
import re
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path

import numpy as np

from tests.benchmarks.routing.contenders import CONTENDERS
from tests.benchmarks.routing.workload import METHODS


@dataclass
class Result:
    """The dictionaries hold, for each method, a list with an entry for each pair that was run."""

    preparation_s: float
    search_s: dict = field(default_factory=dict)
    storing_s: dict = field(default_factory=dict)
    paths: dict = field(default_factory=dict)
    peak_mb: float = 0.0
    server_peak_mb: float | None = None


def measure(name, work, pair_counts, cpu_time=False):
    """Run each method on as many of the first pairs as ``pair_counts`` gives for it."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, name, work, pair_counts, cpu_time).result()


def _measure(name, work, pair_counts, cpu_time):
    for module in CONTENDERS[name].imports:
        import_module(module)
    started = _now(cpu_time, None)
    contender, backend = CONTENDERS[name](work), None
    if contender.connection:
        with contender.connection.session() as session:
            backend = session.info.backend_pid
    result = Result(_now(cpu_time, backend) - started)

    def timed(function, *arguments):
        started = _now(cpu_time, backend)
        return function(*arguments), _now(cpu_time, backend) - started

    for method, count in pair_counts.items():
        contender.warm_up(METHODS[method])
        for pair in work.pairs[:count]:
            paths, search_s = timed(contender.search, pair, METHODS[method], work.k)
            result.search_s.setdefault(method, []).append(search_s)
            if contender.store:
                result.storing_s.setdefault(method, []).append(timed(contender.store)[1])
            # Kept as positions, which take half the room and are what the checks need.
            positions = [work.link.searchsorted(path).astype(np.int32) for path in paths]
            result.paths.setdefault(method, []).append(positions)
    result.peak_mb = _peak_mb("self") or _own_peak_mb()
    if contender.connection:
        result.server_peak_mb = _peak_mb(backend)
        contender.connection.close()
    return result


def _now(cpu_time, backend):
    """Seconds on the wall clock, or those that this process and its backend have run for."""
    if not cpu_time:
        return time.perf_counter()
    server_ns = int(Path(f"/proc/{backend}/schedstat").read_text().split()[0]) if backend else 0
    return time.process_time() + server_ns / 1e9


def _peak_mb(process):
    """The most resident memory that a process has held; None where /proc does not say."""
    try:
        status = Path(f"/proc/{process}/status").read_text()
    except OSError:
        return None
    return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) * 1024 / 1e6


def _own_peak_mb():
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
