"""From a map to a driver's route, on both engines."""

import pytest

from tests.loaders.sources.osm.sketch import STEP_M, node, restriction, save, way

STEP_S = STEP_M / 10
NORTH_S = 11.05743
"""At 36 km/h, 0.001 degrees of latitude at the equator."""


def street(number, nodes, tagged=""):
    return way(number, nodes, f"maxspeed=36 & {tagged}")


#         6 ----- 7        The stretch from 2 to 4 is for destination traffic.
#         |       |        From 1 one may not turn left at 2, and 8 is a dead end.
#     1 - 2 - 3 - 4 - 5
#         |
#         8
TOWN = [
    *(node(number, number) for number in (1, 2, 3, 4, 5)),
    *(node(6, 2, 1), node(7, 4, 1, "highway=traffic_signals"), node(8, 2, -1)),
    *(street(1, [1, 2]), street(2, [2, 3, 4], "access=destination"), street(3, [4, 5])),
    *(street(4, [2, 6, 7, 4]), street(5, [2, 8])),
    restriction(1, "restriction=no_left_turn", "from:w1 via:n2 to:w4"),
]


@pytest.mark.parametrize(("profile", "delays"), [(None, 0), ("drive", 4 + 20 + 2 + 8)])
def test_round_a_closed_quarter_by_way_of_a_dead_end(db, tmp_path, profile, delays):
    network = db.load(save(tmp_path / "town.osm", *TOWN), name="town", profile=profile)
    start, inside, end = ((x / 1000, 0) for x in (1.5, 3.5, 4.5))
    for engine in ("pgrouting", "memory"):
        past, into = (
            network.route(start, to, k=1, engine=engine, door_to_door=True).metrics
            for to in (end, inside)
        )
        assert past.shortest_cost == pytest.approx(3 * STEP_S + 4 * NORTH_S + delays, abs=1e-3)
        assert into.shortest_cost == pytest.approx(2 * STEP_S, abs=1e-3)
        assert past.diversity == pytest.approx(0)
