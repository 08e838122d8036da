"""The benchmark's tables, in Markdown. ``results[network][contender]`` is a `Result`."""

import os
import platform
import re
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from statistics import fmean, geometric_mean

from tests.benchmarks.routing.agreement import VERDICTS
from tests.benchmarks.routing.workload import METHODS, PENALTIES

_AGAINST_PLAIN = {
    "porto": dict(zip(METHODS, (15, 5, 2, 1.2, 1, 15, 15, 15), strict=True)),
    "dc": dict.fromkeys(METHODS, 1),
}
_MOST_MB = 500


def table(title, header, rows):
    rows = list(rows)
    if rows:
        print(f"### {title}\n")
        for row in (header, ["---"] * len(header), *rows):
            print(f"| {' | '.join(map(str, row))} |")
        print(flush=True)


def machine(session):
    """One sentence on the hardware and the versions."""
    cpuinfo = Path("/proc/cpuinfo")
    model = cpuinfo.exists() and re.search(r"model name\s*: (.*)", cpuinfo.read_text())
    memory_gb = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    [(postgresql, pgrouting)] = session.execute(
        "SELECT split_part(current_setting('server_version'), ' ', 1), pgr_version()"
    )
    tools = [f"Python {platform.python_version()}", f"PostgreSQL {postgresql}"]
    tools.append(f"pgRouting {pgrouting}")
    for name in ("Numba", "AequilibraE", "igraph", "NetworkX"):
        try:
            tools.append(f"{name} {version(name)}")
        except PackageNotFoundError:
            continue
    cpu = model[1] if model else platform.machine()
    return f"{cpu}, {memory_gb:.0f} GB, {platform.system()}; {', '.join(tools)}."


def searching(network, work, results):
    def cell(times):
        return f"{_figure(fmean(times))} ({len(times)})" if times else ""

    table(
        f"{network}: {len(work.link):,} directed edges, seconds to find {work.k} paths (pairs)",
        ["Contender", *METHODS],
        (
            [name, *(cell(result.search_s.get(method)) for method in METHODS)]
            for name, result in results.items()
            if not name.endswith("+turns")
        ),
    )


def overheads(results):
    def row(network, name, result):
        stored = [time for times in result.storing_s.values() for time in times]
        storing = _figure(fmean(stored)) if stored else ""
        server = f"{result.server_peak_mb:.0f}" if result.server_peak_mb else ""
        peak = f"{result.peak_mb:.0f}"
        return network, name, _figure(result.preparation_s), storing, peak, server

    table(
        "Preparation, storing and peak memory",
        ["Network", "Contender", "Preparation, s", "Storing a run, s", "Python, MB", "Server, MB"],
        (row(network, *each) for network in results for each in results[network].items()),
    )


def growth(results, sizes, method="pp-0.03"):
    """Each network against the first, on as many pairs as a contender ran on all of them."""

    def rows():
        yield "directed edges", "", *relative(sizes.values())
        for name in next(iter(results.values())):
            times = [each[name].search_s.get(method) for each in results.values() if name in each]
            if len(times) == len(results) and all(times) and not name.endswith("+turns"):
                pairs = min(map(len, times))
                yield name, pairs, *relative(sum(each[:pairs]) for each in times)

    def relative(values):
        first, *others = values
        return (f"{_figure(value / first)}×" for value in others)

    if len(results) > 1:
        first, *others = results
        table(f"Growth of search time from {first}, for {method}", ["", "Pairs", *others], rows())


def turns(results):
    table(
        "What turn restrictions cost",
        ["Network", "Engine", "Method", "Pairs", "Search time with ÷ without"],
        (
            [network, name, method, found[1], f"{_figure(found[0])}×"]
            for network, each in results.items()
            for name in ("pgrouting", "memory")
            for method in METHODS
            if (found := _ratio(each.get(f"{name}+turns"), each.get(name), method))
        ),
    )


def agreement(verdicts):
    """``verdicts[network, contender, reference]`` counts the runs with each verdict."""
    table(
        "Agreement, in runs",
        ["Network", "Contender", "Against", *map(str.capitalize, VERDICTS)],
        ([*key, *(counts[verdict] for verdict in VERDICTS)] for key, counts in verdicts.items()),
    )


def targets(results):
    header = ["Network", "Engine", "Method", "Against", "Pairs", "Measured", "Target", "Outcome"]
    table("Targets", header, _target_rows(results))


def against_release(rows, same, pairs):
    wanted = {"alternatives": 5, "second command": 2}
    table(
        f"Against the first release, whose alternatives are the same for {same} of {pairs} pairs",
        ["Work", "Release, s", "Now, s", "Measured", "Target"],
        (
            [work, _figure(then), _figure(now), f"{_figure(then / now)}×", f"{wanted[work]}×"]
            for work, then, now in rows
        ),
    )


def _target_rows(results):
    def speed_up(ratio, pairs, target):
        return pairs, f"{_figure(ratio)}×", f"{target}×", "met" if ratio >= target else "missed"

    for network, wanted in _AGAINST_PLAIN.items():
        each = results.get(network, {})
        for method, target in wanted.items():
            if found := _ratio(each.get("plain"), each.get("pgrouting"), method):
                yield network, "pgrouting", method, "plain", *speed_up(*found, target)

    rival, memory = (results.get("porto", {}).get(name) for name in ("aequilibrae", "memory"))
    for label, storing, target in (("searching", False, 10), ("with storing", True, 10)):
        ratios = {p: found for p in PENALTIES if (found := _ratio(rival, memory, p, storing))}
        start = "porto", f"memory, {label}"
        for method, found in ratios.items():
            yield *start, method, "aequilibrae", *speed_up(*found, 6)
        if len(ratios) == len(PENALTIES):
            each, pairs = zip(*ratios.values(), strict=True)
            outcome = speed_up(geometric_mean(each), min(pairs), target)
            yield *start, "pp, geometric mean", "aequilibrae", *outcome

    in_server = results.get("porto", {}).get("pgrouting")
    if found := _ratio(in_server, memory, "ksp"):
        yield "porto", "memory, searching", "ksp", "pgrouting", *speed_up(*found, 5)
    if found := _ratio(in_server, memory, "ksp", storing=True):
        yield "porto", "memory, with storing", "ksp", "pgrouting", *speed_up(*found, 5)

    if memory := results.get("nanjing", {}).get("memory"):
        pairs = max(map(len, memory.search_s.values()))
        measured, outcome = f"{memory.peak_mb:.0f} MB", memory.peak_mb < _MOST_MB
        start = "nanjing", "memory", "peak memory", ""
        yield *start, pairs, measured, f"under {_MOST_MB} MB", "met" if outcome else "missed"


def _ratio(one, other, method, storing=False):
    """The time of one over that of the other on the pairs that both ran, and how many they are."""
    if not (one and other and method in one.search_s and method in other.search_s):
        return None
    pairs = min(len(one.search_s[method]), len(other.search_s[method]))

    def total(result):
        stored = result.storing_s.get(method, []) if storing else []
        return sum(result.search_s[method][:pairs]) + sum(stored[:pairs])

    return total(one) / total(other), pairs


def _figure(value):
    return f"{value:.0f}" if value >= 100 else f"{value:#.3g}"
