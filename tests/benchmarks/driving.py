"""Routes from door to door with the profile drive, beside OSRM's and Valhalla's, and their cost."""

import argparse
import sys
import tempfile
import time
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from pyproj import Proj

import pathdiv_db as pdv
from pathdiv_db.db.private import PrivateServer
from tests.benchmarks.routing.report import table
from tests.benchmarks.routing.workload import DATA

CITIES = ("dc-central-2016", "columbus")
PEERS = ("osrm", "valhalla")
NEAR_M = 10
SAME_ROAD_M = 3
"""The trips' points lie on roads, so a route that ends farther from one is on another road."""
TIMED = {"default": ("default", False), "doors": ("default", True), "drive": ("drive", False)}


def decode(polyline):
    """The longitudes and latitudes of an encoded polyline of precision 5."""
    numbers, value, shift = [], 0, 0
    for code in polyline.encode():
        value |= ((code - 63) & 31) << shift
        shift += 5
        if code - 63 < 32:
            numbers.append(~(value >> 1) if value & 1 else value >> 1)
            value = shift = 0
    return np.reshape(numbers, (-1, 2)).cumsum(axis=0)[:, ::-1] / 1e5


def ends(trip):
    return (trip.from_lon, trip.from_lat), (trip.to_lon, trip.to_lat)


def compare(network, trip):
    """One trip's shortest route beside the peers'."""
    metres = Proj(proj="aeqd", lon_0=trip.from_lon, lat_0=trip.from_lat)

    def flat(points):
        return np.column_stack(metres(*np.transpose(points)))

    run = network.route(*ends(trip), k=1, engine="memory", door_to_door=True)
    [path] = run.paths().itertuples()
    points = flat(shapely.get_coordinates(path.geometry))
    line = shapely.LineString(points)
    samples = shapely.line_interpolate_point(line, np.linspace(0, 1, 500), normalized=True)
    theirs = [shapely.LineString(flat(decode(getattr(trip, f"{peer}_line")))) for peer in PEERS]
    return {
        "astray": np.hypot(*(points[[0, -1]] - flat(ends(trip))).T).max() > SAME_ROAD_M,
        "shared": max(shapely.dwithin(samples, other, NEAR_M).mean() for other in theirs),
        "differs": all(abs(path.length_m / getattr(trip, f"{p}_m") - 1) > 0.1 for p in PEERS),
        **{peer: path.cost / getattr(trip, f"{peer}_s") - 1 for peer in PEERS},
    }


def has_three(network, trip):
    return len(network.alternatives(*ends(trip), engine="memory", door_to_door=True).paths()) == 3


def agreement(network, trips):
    """Rows of a measure, its value, and the least and the most that it should be."""
    found = pd.DataFrame([compare(network, trip) for trip in trips])
    yield "Trips with an end on another road", found.astray.mean(), 0, 0
    yield f"Length within {NEAR_M} m of the nearer peer's", found.shared.mean(), 0.86, 1
    yield "Trips over 10% longer or shorter than both", found.differs.mean(), 0, 0.07
    for peer in PEERS:
        yield f"Median time, above {peer}'s", found[peer].median(), -0.12, 0.12
    yield "Trips with three alternatives", np.mean([has_three(network, t) for t in trips]), 0.95, 1


def cost(networks, trips, k):
    """The same for the time that `route` takes. The contenders take turns, after one to warm up."""
    for engine in ("pgrouting", "memory"):
        seconds = Counter()
        for number, trip in enumerate(trips):
            for name, (profile, doors) in TIMED.items():
                start = time.perf_counter()
                networks[profile].route(*ends(trip), k=k, engine=engine, door_to_door=doors)
                seconds[name] += (time.perf_counter() - start) * (number > 0)
        yield f"Door to door ÷ junctions, {engine}", seconds["doors"] / seconds["default"], 0, 1.2
        yield f"drive ÷ default, {engine}", seconds["drive"] / seconds["default"], 0, 2


def show(title, rows, form):
    """Print a table, and return whether every value is in its range."""
    cells = [
        (name, f"{value:{form}}", f"{least:{form}} to {most:{form}}", least <= value <= most)
        for name, value, least, most in rows
    ]
    table(title, ("Measure", "Measured", "Wanted", "Met"), cells)
    return all(met for *_, met in cells)


def measure(plain, driving, city, options):
    file = DATA / "osm" / f"{city}.osm.pbf"
    trips = list(pd.read_csv(DATA / "reference" / f"{city}.csv.gz").itertuples())
    networks = {
        "default": plain.load(file, name=city),
        "drive": driving.load(file, name=f"{city}-drive", profile="drive"),
    }
    compared, timed = trips[: options.trips], trips[: options.timed + 1]
    agrees = show(f"{city}, {len(compared)} trips", agreement(networks["drive"], compared), ".1%")
    title = f"{city}, pp with k = {options.k}, {options.timed} trips"
    return show(title, cost(networks, timed, options.k), ".2f") and agrees


def main(argv):
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks driving", description=__doc__)
    parser.add_argument("--cities", nargs="+", choices=CITIES, default=CITIES)
    parser.add_argument("--trips", type=int, default=200, help="compared with the peers")
    parser.add_argument("--timed", type=int, default=15, help="the trips that are timed")
    parser.add_argument("-k", type=int, default=20, help="paths for each timed trip")
    options = parser.parse_args(argv)
    if not (DATA / "reference").exists():
        return f"There is no {DATA / 'reference'}; set PATHDIV_TEST_DATA."
    warnings.simplefilter("ignore", pdv.PathdivWarning)
    with tempfile.TemporaryDirectory(prefix="pathdiv-bench-") as home:
        server = PrivateServer(Path(home))
        server.start()
        try:
            # A connection keeps one network in memory, so each profile gets its own.
            with pdv.connect(server.dsn) as plain, pdv.connect(server.dsn) as driving:
                met = [measure(plain, driving, city, options) for city in options.cities]
        finally:
            server.stop()
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
