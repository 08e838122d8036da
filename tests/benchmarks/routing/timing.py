"""Timing the contenders on one network, each in a process so that its peak memory is its own."""

import multiprocessing
import re
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field
from importlib import import_module
from itertools import product
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from tests.benchmarks.routing.contenders import CONTENDERS
from tests.benchmarks.routing.workload import METHODS

_own = SimpleNamespace()  # what a contender's process keeps between its turns


@dataclass
class Result:
    """The dictionaries hold, for each method, a list with an entry for each pair that was run."""

    preparation_s: float
    search_s: dict = field(default_factory=dict)
    storing_s: dict = field(default_factory=dict)
    paths: dict = field(default_factory=dict)
    peak_mb: float = 0.0
    server_peak_mb: float | None = None


def measure(work, pair_counts, cpu_time=False):
    """Time each contender on as many of the first pairs as ``pair_counts[name][method]`` gives.

    They take turns pair by pair, so that a machine whose speed drifts treats them alike.
    """
    with ExitStack() as stack:
        spawn = multiprocessing.get_context("spawn")
        pools = {name: stack.enter_context(ProcessPoolExecutor(1, spawn)) for name in pair_counts}
        for name, pool in pools.items():
            pool.submit(_prepare, name, work, cpu_time).result()
        for method in METHODS:
            counts = {
                name: pair_counts[name][method] for name in pools if method in pair_counts[name]
            }
            for name in counts:
                pools[name].submit(_warm_up, method).result()
            for number, name in product(range(len(work.pairs)), counts):
                if number < counts[name]:
                    pools[name].submit(_run, method, number).result()
        return {name: pool.submit(_finish).result() for name, pool in pools.items()}


def _prepare(name, work, cpu_time):
    for module in CONTENDERS[name].imports:
        import_module(module)
    started = _now(cpu_time, None)
    _own.contender, _own.backend = CONTENDERS[name](work), None
    if _own.contender.connection:
        with _own.contender.connection.session() as session:
            _own.backend = session.info.backend_pid
    _own.result = Result(_now(cpu_time, _own.backend) - started)
    _own.work, _own.cpu_time = work, cpu_time


def _warm_up(method):
    _own.contender.warm_up(METHODS[method])


def _run(method, number):
    contender, work, result = _own.contender, _own.work, _own.result
    paths, search_s = _timed(contender.search, work.pairs[number], METHODS[method], work.k)
    result.search_s.setdefault(method, []).append(search_s)
    if contender.store:
        result.storing_s.setdefault(method, []).append(_timed(contender.store)[1])
    # Kept as positions, which take half the room and are what the checks need.
    positions = [work.link.searchsorted(path).astype(np.int32) for path in paths]
    result.paths.setdefault(method, []).append(positions)


def _finish():
    _own.result.peak_mb = _peak_mb("self") or _own_peak_mb()
    if _own.contender.connection:
        _own.result.server_peak_mb = _peak_mb(_own.backend)
        _own.contender.connection.close()
    return _own.result


def _timed(function, *arguments):
    started = _now(_own.cpu_time, _own.backend)
    return function(*arguments), _now(_own.cpu_time, _own.backend) - started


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
