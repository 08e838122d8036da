"""Maps in metres, at 50° north, where a degree east is much shorter than a degree north."""

from itertools import pairwise

import pandas as pd
import shapely
from pyproj import Transformer

_TO_DEGREES = Transformer.from_crs(
    "+proj=tmerc +lat_0=50 +lon_0=10 +ellps=WGS84", 4326, always_xy=True
)

BLOCK = {1: (0, 0), 2: (1000, 0), 3: (1000, 200), 4: (0, 200)}
RING = [(1, 2), (2, 3), (3, 4), (4, 1)]


def at(x, y):
    """The longitude and latitude of a spot that lies so many metres east and north."""
    return _TO_DEGREES.transform(x, y)


def box(west, south, east, north):
    return shapely.box(*at(west, south), *at(east, north))


def road(source, target, *, one_way=False, kind="residential", bends=()):
    return source, target, one_way, kind, bends


def load(db, name, places, roads):
    """Edges are numbered from 1, and cost a tenth of their length."""
    rows = []
    for edge_id, each in enumerate(roads, 1):
        source, target, one_way, kind, bends = each if len(each) > 2 else road(*each)
        line = [places[source], *bends, places[target]]
        cost = sum(shapely.LineString(part).length for part in pairwise(line)) / 10
        wkt = shapely.LineString([at(*spot) for spot in line]).wkt
        rows.append((edge_id, source, target, cost, -1 if one_way else cost, kind, wkt))
    columns = ["id", "source", "target", "cost", "reverse_cost", "class", "geometry"]
    return db.load(pd.DataFrame(rows, columns=columns), name=name)
