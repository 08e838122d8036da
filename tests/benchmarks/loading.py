"""Time `pathdiv load` beside osm2pgrouting and on ten times the input; load every data file."""

import argparse
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import osmium
import psycopg
from psycopg.conninfo import conninfo_to_dict, make_conninfo
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import pathdiv_db
from pathdiv_db.db.connection import Connection
from pathdiv_db.db.private import PrivateServer
from pathdiv_loaders.sources.osm.profile import read_profile
from tests.benchmarks.routing.report import machine, table
from tests.benchmarks.routing.workload import DATA

PATHDIV = Path(sys.executable).with_name("pathdiv")
ID_STEP = 10**11
MOST_SLOWDOWN = 1.2
"""How much more than its share of the time a larger input may take."""
# A child's peak memory starts from its parent's, so a small process has to start it.
METER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=sys.stderr, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
NETWORKS = ("osm/*", "tables/*", "tntp/*/*_net.tntp")
ARCS = """
    SELECT tail, head, min(price) FROM pathdiv.edge,
    LATERAL (VALUES (source, target, cost), (target, source, reverse_cost)) a (tail, head, price)
    WHERE network_id = %s AND price >= 0 GROUP BY tail, head
"""


def main(argv):
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks loading", description=__doc__)
    parser.add_argument("--file", type=Path, default=DATA / "osm" / "porto.osm.pbf")
    parser.add_argument("--repeats", type=int, default=3, help="the median is shown")
    parser.add_argument("--copies", type=int, default=10, help="of the file, in the large input")
    parser.add_argument("--only", choices=["speed", "files"], help="run one of the two parts")
    options = parser.parse_args(argv)
    if not options.file.exists():
        return f"There is no {options.file}; set PATHDIV_TEST_DATA, or give --file."
    with tempfile.TemporaryDirectory(prefix="pathdiv-bench-") as home:
        server = PrivateServer(Path(home))
        server.start()
        try:
            with Connection(server.dsn) as connection, connection.session() as session:
                print(machine(session), "\n")
            if options.only != "files":
                speed(server, Path(home), options)
            if options.only != "speed":
                every_file(server)
        finally:
            server.stop()
    return 0


def every_file(server):
    """Load each network of the data folder, and hold one long route against SciPy's."""
    rows = []
    with pathdiv_db.connect(server.dsn) as db, warnings.catch_warnings():
        warnings.simplefilter("ignore", pathdiv_db.PathdivWarning)
        for file in sorted(path for pattern in NETWORKS for path in DATA.glob(pattern)):
            options = {"speed_kmh": 40} if file.suffix == ".zip" else {}
            start = time.perf_counter()
            network = db.load(file, name=file.name, **options)
            seconds = time.perf_counter() - start
            found = network.summary
            guessed = found.guessed_speed_share
            shares = [f"{found.main_share:.1%}", "" if guessed is None else f"{guessed:.0%}"]
            detour = f"{cost_against_scipy(server, network):.3f}"
            rows.append((file.name, f"{found.edge_count:,}", *shares, f"{seconds:.1f}", detour))
    header = ("File", "Edges", "Main component", "Guessed speeds", "Seconds", "Route ÷ SciPy's")
    table("Every file. SciPy obeys no turn restriction, barrier or zone", header, rows)


def cost_against_scipy(server, network):
    """The cost of a route to the far end of the main component, over its cost on the bare edges."""
    with psycopg.connect(server.dsn) as session:
        arcs = session.execute(ARCS, [network.id]).fetchall()
        query = "SELECT vertex_id FROM pathdiv.vertex WHERE network_id = %s AND in_main ORDER BY 1"
        main_part = [vertex for (vertex,) in session.execute(query, [network.id])]
    tails, heads, costs = zip(*arcs, strict=True)
    number = {vertex: i for i, vertex in enumerate({*tails, *heads})}
    ends = [[number[vertex] for vertex in side] for side in (tails, heads)]
    graph = csr_array((costs, ends), shape=(len(number),) * 2)
    least = dijkstra(graph, indices=number[main_part[0]])
    farthest = max(main_part, key=lambda vertex: least[number[vertex]])
    run = network.route(main_part[0], farthest, k=1)
    return run.metrics.shortest_cost / least[number[farthest]]


def speed(server, folder, options):
    # osm2pgrouting reads XML only. The conversion is not timed.
    as_xml = folder / "input.osm"
    with osmium.SimpleWriter(as_xml) as writer:
        osmium.apply(options.file, writer)
    loads = {"pathdiv": (pathdiv, options.file), "pathdiv, from XML": (pathdiv, as_xml)}
    if shutil.which("osm2pgrouting"):
        loads["osm2pgrouting, from XML"] = (osm2pgrouting, as_xml)
    else:
        print("osm2pgrouting is not installed, and is left out.\n")

    # Taking turns spreads any disturbance over all of them.
    trials = {name: [] for name in loads}
    for _ in range(options.repeats):
        for name, (loader, file) in loads.items():
            trials[name].append(measure(server, loader, file))
    large = f"pathdiv, {options.copies} copies"
    if options.copies > 1:
        tiled = tile(options.file, options.copies, folder / "tiled.osm.pbf")
        trials[large] = [measure(server, pathdiv, tiled)]
        # Memory should follow the roads, not the file.
        padded = tile(options.file, options.copies, folder / "padded.osm.pbf", roads=False)
        trials[f"{large}, roads in one"] = [measure(server, pathdiv, padded)]

    seconds = {name: statistics.median(t[0] for t in found) for name, found in trials.items()}
    rows = [
        (name, f"{found[0][2]:,}", f"{seconds[name]:.1f}", f"{max(t[1] for t in found):,.0f}")
        for name, found in trials.items()
    ]
    header = ("Loader", "Edges", "Seconds", "Peak MB of the client")
    table(f"Loading {options.file.name}, whole command", header, rows)
    limits = [(large, "pathdiv", MOST_SLOWDOWN * options.copies)] if large in seconds else []
    limits += [("pathdiv", name, 1 / 1.2) for name in seconds if name.startswith("osm2pgrouting")]
    rows = [
        (f"{one} ÷ {other}", f"{ratio:.2f}", f"{limit:.2f}", "met" if ratio <= limit else "missed")
        for one, other, limit in limits
        for ratio in [seconds[one] / seconds[other]]
    ]
    table("Targets", ("Time", "Measured", "At most", "Verdict"), rows)


def measure(server, loader, file):
    """Seconds, peak megabytes and edges of one load into a fresh database."""
    with psycopg.connect(server.dsn, autocommit=True) as session:
        session.execute("DROP DATABASE IF EXISTS trial WITH (FORCE)")
        session.execute("CREATE DATABASE trial")
        dsn = make_conninfo(server.dsn, dbname="trial")
        Connection(dsn).close()
        session.execute("CHECKPOINT")
    command, edge_table = loader(dsn, file, server.home)
    done = subprocess.run([sys.executable, "-c", METER, *command], capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{command[0]} failed:\n{done.stderr[-2000:]}")
    seconds, peak = map(float, done.stdout.split())
    with psycopg.connect(dsn) as session:
        [(edges,)] = session.execute(f"SELECT count(*) FROM {edge_table}")
    return seconds, peak / (2**20 if sys.platform == "darwin" else 2**10), edges


def pathdiv(dsn, file, folder):
    return [PATHDIV, "load", file, "--name", "trial", "--dsn", dsn], "pathdiv.edge"


def osm2pgrouting(dsn, file, folder):
    """With the classes that pathdiv loads. It cuts ways by rules of its own, into more edges."""
    classes = "".join(
        f'<tag_value name="{name}" id="{number}" maxspeed="{kmh:g}"/>'
        for number, (name, kmh) in enumerate(read_profile().speeds.items(), 101)
    )
    settings = folder / "classes.xml"
    settings.write_text(
        f'<configuration><tag_name name="highway" id="1">{classes}</tag_name></configuration>'
    )
    server = ["-h", "{host}", "-p", "{port}", "-U", "{user}", "-d", "{dbname}"]
    server = [word.format(**conninfo_to_dict(dsn)) for word in server]
    return ["osm2pgrouting", "--file", file, "--conf", settings, *server], "public.ways"


def tile(source, copies, target, *, roads=True):
    """Write copies of a map side by side: joined by roads, or else with fences for their ways."""
    reader = osmium.FileProcessor(source, osmium.osm.WAY)
    main_roads = reader.with_filter(osmium.filter.TagFilter(("highway", "primary")))
    gate = max((len(way.nodes), way.nodes[0].ref) for way in main_roads)[1]
    with osmium.SimpleWriter(target) as writer:
        for copy in range(copies):
            for item in osmium.FileProcessor(source):
                shifted = moved(item, copy)
                if copy and not roads and not item.is_node():
                    shifted.tags = {"barrier": "fence"}
                writer.add(shifted)
            if copy and roads:
                ends = [gate + (copy - 1) * ID_STEP, gate + copy * ID_STEP]
                road = {"id": copies * ID_STEP + copy, "nodes": ends, "tags": {"highway": "trunk"}}
                writer.add_way(osmium.osm.mutable.Way(**road))
    return target


def moved(item, copy):
    step = copy * ID_STEP
    if item.is_node():
        return item.replace(id=item.id + step, location=(item.lon + copy, item.lat))
    if item.is_way():
        return item.replace(id=item.id + step, nodes=[node.ref + step for node in item.nodes])
    members = [(member.type, member.ref + step, member.role) for member in item.members]
    return item.replace(id=item.id + step, members=members)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
