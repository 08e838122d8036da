"""Leaving a motorway only to rejoin it at the same interchange is no alternative."""

import pytest

from tests import graphs
from tests.trips import maps

pytestmark = pytest.mark.filterwarnings("ignore::pathdiv_db.errors.PathdivWarning")


def motorway(db, street_m):
    """Edges 1 to 3 are a motorway. Ramps 4 and 6 and street 5 run beside edge 2."""
    ends = {1: (0, 0), 2: (200, 0), 3: (1200 + street_m, 0), 4: (1400 + street_m, 0)}
    beside = {5: (700, -60), 6: (700 + street_m, -60)}
    roads = [(1, 2, "motorway"), (2, 3, "motorway"), (3, 4, "motorway")]
    roads += [(2, 5, "motorway_link"), (5, 6, "secondary"), (6, 3, "motorway_link")]
    roads = [maps.road(a, b, one_way=True, kind=kind) for a, b, kind in roads]
    return maps.load(db, f"beside {street_m}", ends | beside, roads)


@pytest.mark.parametrize("engine", ["pgrouting", "memory"])
def test_ramps_count_only_between_two_interchanges_or_where_they_are_best(db, engine):
    def routes(network, **options):
        run = network.alternatives(1, 4, engine=engine, **options)
        return [[link >> 1 for link in path] for path in graphs.found_paths(run)]

    ahead, by_ramps, diamond = [1, 2, 3], [1, 4, 5, 6, 3], motorway(db, 80)
    assert routes(diamond) == [ahead]
    assert routes(diamond, avoid=2) == [by_ramps]
    assert routes(diamond, costs={2: 120}) == [by_ramps, ahead]
    assert routes(motorway(db, 900)) == [ahead, by_ramps]
