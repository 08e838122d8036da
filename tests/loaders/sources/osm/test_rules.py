"""The car rules. Each case is one street of a map that is loaded once."""

import pytest

from tests.loaders.sources.osm.sketch import STEP_M, node, row, way

MPH = 1.609344

DIRECTIONS = {
    "": "both",
    "oneway=yes": "along",
    "oneway=1": "along",
    "oneway=true": "along",
    "oneway=Yes ": "along",
    "oneway=-1": "against",
    "oneway=reverse": "against",
    "oneway=no": "both",
    "oneway=alternating": "both",
    "oneway=reversible": None,
    "junction=roundabout": "along",
    "junction=circular": "along",
    "junction=roundabout & oneway=no": "both",
    "junction=roundabout & oneway=-1": "against",
    "junction=roundabout & oneway=perhaps": "along",
    "highway=motorway": "along",
    "highway=motorway & oneway=no": "both",
    "highway=motorway_link": "both",
    "highway=trunk": "both",
    "oneway=yes & oneway:bicycle=no": "along",
    "oneway=no & oneway:motor_vehicle=yes": "along",
    "motor_vehicle:forward=no": "against",
    "vehicle:backward=no": "along",
    "oneway=yes & motor_vehicle:forward=no": None,
    "access=private": None,
    "access=no": None,
    "access=no & motorcar=yes": "both",
    "access=no & bicycle=yes": None,
    "access=yes & vehicle=no": None,
    "vehicle=no & motor_vehicle=yes": "both",
    "motor_vehicle=yes & motorcar=no": None,
    "access=destination": "both",
    "motor_vehicle=agricultural;forestry": None,
    "motor_vehicle=delivery;destination": "both",
    "access=no & motorcar=unknown": None,
    "hov=designated": None,
    "hov=yes": "both",
    "hov:backward=designated": "along",
    "oneway=yes & hov:lanes=designated|designated": None,
    "oneway=yes & hov=designated & hov:lanes=designated|yes": "along",
    "smoothness=impassable": None,
    "smoothness=bad": "both",
    "impassable=yes": None,
    "area=yes": None,
    "area=no": "both",
    "highway=construction & construction=primary": None,
    "highway=proposed": None,
    "highway=footway": None,
    "highway=pedestrian": None,
    "highway=cycleway": None,
    "highway=service": None,
    "highway=track": None,
    "route=ferry & motorcar=yes": None,
}
GUESSED = None
SPEEDS = {
    "maxspeed=45": 45,
    "maxspeed=7.5": 7.5,
    "maxspeed=30 mph": 30 * MPH,
    "maxspeed=30mph": 30 * MPH,
    "maxspeed=50 km/h": 50,
    "maxspeed=50;80": 50,
    "maxspeed=80|60|60": 60,
    "maxspeed:lanes=100|80": 80,
    "maxspeed=walk": 7,
    "maxspeed=DE:rural": 100,
    "maxspeed=RO:urban": 50,
    "maxspeed=GB:nsl_single": 60 * MPH,
    "maxspeed=DE:zone:20": 20,
    "maxspeed=GB:zone20": 20 * MPH,
    "maxspeed:type=DE:urban": 50,
    "maxspeed=70 & source:maxspeed=DE:urban": 70,
    "highway=motorway & maxspeed=none": 130,
    "source:maxspeed=100": GUESSED,
    "maxspeed=signals": GUESSED,
    "maxspeed=0": GUESSED,
    "maxspeed=XX:odd": GUESSED,
    "maxspeed=none": GUESSED,
    "maxspeed:hgv=20": GUESSED,
}
BOTH_SPEEDS = {
    "maxspeed:forward=70 & maxspeed:backward=50": (70, 50, False),
    "maxspeed=60 & maxspeed:backward=40": (60, 40, False),
    "maxspeed:forward=70": (70, 30, True),
    "oneway=-1 & maxspeed:forward=70 & maxspeed:backward=50": (50, None, False),
    "highway=living_street & maxspeed=none": (10, 10, True),
    "highway=primary": (60, 60, True),
}
LANES = {
    "": (None, None),
    "lanes=4": (2, 2),
    "lanes=1": (0.5, 0.5),
    "lanes=3 & oneway=yes": (3, None),
    "lanes=3 & oneway=-1": (3, None),
    "lanes=3 & lanes:forward=2": (2, 1),
    "lanes=5 & lanes:both_ways=1": (2, 2),
    "lanes:backward=2": (None, 2),
    "lanes=2;3 & oneway=yes": (2, None),
    "lanes=many": (None, None),
    "lanes=0": (None, None),
    "lanes=3 & oneway=yes & lanes:bus=1": (2, None),
    "lanes=3 & oneway=yes & lanes:psv=1 & bus:lanes=||designated & busway:right=lane": (2, None),
    "lanes=4 & oneway=yes & hov:lanes=designated||| & lanes:bus=1": (2, None),
    "lanes=3 & oneway=yes & hov:lanes=designated|| & psv:lanes=designated||": (2, None),
    "lanes=3 & oneway=yes & motor_vehicle:lanes=yes|yes|no": (2, None),
    "lanes=2 & oneway=yes & vehicle:lanes=yes|no|yes & bicycle:lanes=|designated|": (2, None),
    "lanes=3 & oneway=yes & lanes:bus:backward=1": (2, None),
    "lanes=2 & oneway=yes & busway:left=opposite_lane": (1, None),
    "lanes=1 & oneway=yes & lanes:bus=1": (1, None),
    "lanes=6 & lanes:bus=2": (2, 2),
    "lanes=4 & busway=lane": (1, 1),
    "lanes=3 & lanes:forward=2 & lanes:psv:forward=1": (1, 1),
    "lanes=4 & hov:lanes:backward=designated|yes": (2, 1),
}
DESTINATION_ONLY = {
    "": (False, False),
    "access=destination": (True, True),
    "motor_vehicle=customers": (True, True),
    "motor_vehicle=delivery;destination": (True, True),
    "access=destination & motorcar=yes": (False, False),
    "hgv=destination": (False, False),
    "vehicle:backward=destination": (False, True),
    "oneway=-1 & vehicle:backward=destination": (True, False),
}
TUNNELS = {"": False, "tunnel=yes": True, "tunnel=building_passage": False}
NAMES = {
    "name=High Street & ref=B 12": "High Street",
    "ref=B 12": "B 12",
    "": None,
    'name=O\'Brien "St"; \\N\t%20%, a=b @ <東京> 🚗': 'O\'Brien "St"; \\N\t%20%, a=b @ <東京> 🚗',
}
PASSABLE = {
    "barrier=bollard": False,
    "barrier=block": False,
    "barrier=bollard & motorcar=yes": True,
    "barrier=bollard & bicycle=yes": False,
    "barrier=gate": True,
    "barrier=gate & access=no": False,
    "barrier=gate & access=private": False,
    "barrier=gate & access=no & motor_vehicle=yes": True,
    "barrier=gate & locked=yes": False,
    "barrier=toll_booth": True,
    "barrier=cattle_grid": True,
    "highway=crossing & access=no": True,
}
STREETS = list(DIRECTIONS | SPEEDS | BOTH_SPEEDS | LANES | NAMES | DESTINATION_ONLY | TUNNELS)
FIRST_BARRIER = 1000


@pytest.fixture(scope="module")
def town(load):
    cases = [(number, tagged, "") for number, tagged in enumerate(STREETS, 1)]
    cases += [(number, "", tagged) for number, tagged in enumerate(PASSABLE, FIRST_BARRIER)]
    elements = []
    for number, on_way, on_node in cases:
        ids = [10 * number + place for place in range(3)]
        elements += [node(ids[0], 0), node(ids[1], 1, 0, on_node), node(ids[2], 2)]
        elements.append(way(number, ids, on_way))
    return load(*elements)


def street(town, tagged):
    [edge] = town.of_way(STREETS.index(tagged) + 1)
    return edge


@pytest.mark.parametrize(("tagged", "expected"), DIRECTIONS.items())
def test_direction_and_access(town, tagged, expected):
    if expected is None:
        assert town.of_way(STREETS.index(tagged) + 1) == []
        return
    edge = street(town, tagged)
    assert edge.cost > 0
    assert edge.reverse_cost == (edge.cost if expected == "both" else -1)
    if expected == "against":
        assert (edge.source - edge.target, edge.line) == (2, "LINESTRING(0.002 0,0.001 0,0 0)")
    else:
        assert (edge.target - edge.source, edge.line) == (2, "LINESTRING(0 0,0.001 0,0.002 0)")


@pytest.mark.parametrize(("tagged", "kmh"), SPEEDS.items())
def test_cost_is_length_over_speed(town, tagged, kmh):
    edge = street(town, tagged)
    assert edge.speed_guessed == (kmh is GUESSED)
    assert edge.speed_kmh == pytest.approx(kmh or 30)
    assert edge.length_m == pytest.approx(2 * STEP_M)
    assert edge.cost == pytest.approx(2 * STEP_M * 3.6 / (kmh or 30))


@pytest.mark.parametrize(("tagged", "expected"), BOTH_SPEEDS.items())
def test_each_direction_has_its_speed(town, tagged, expected):
    edge = street(town, tagged)
    assert (edge.speed_kmh, edge.reverse_speed_kmh, edge.speed_guessed) == expected
    assert edge.reverse_cost == pytest.approx(2 * STEP_M * 3.6 / expected[1] if expected[1] else -1)


def test_unread_speeds_give_one_warning(town):
    [warning] = town.report.warnings
    assert "5 of the ways" in warning
    assert "'none' (2), '0' (1), 'XX:odd' (1), 'signals' (1)." in warning


@pytest.mark.parametrize(("tagged", "expected"), LANES.items())
def test_lanes(town, tagged, expected):
    edge = street(town, tagged)
    assert (edge.lanes, edge.reverse_lanes) == expected


@pytest.mark.parametrize(("tagged", "expected"), DESTINATION_ONLY.items())
def test_roads_for_destination_traffic(town, tagged, expected):
    edge = street(town, tagged)
    assert (edge.destination_only, edge.reverse_destination_only) == expected


def test_tunnels(town):
    assert {tagged: street(town, tagged).tunnel for tagged in TUNNELS} == TUNNELS


@pytest.mark.parametrize(("tagged", "expected"), NAMES.items())
def test_name_is_the_name_or_else_the_number(town, tagged, expected):
    assert street(town, tagged).name == expected


def test_class_is_the_highway_tag(town):
    assert street(town, "highway=motorway_link").kind == "motorway_link"


@pytest.mark.parametrize(("tagged", "passable"), PASSABLE.items())
def test_barriers(town, tagged, passable):
    number = FIRST_BARRIER + list(PASSABLE).index(tagged)
    start, middle, end = (10 * number + place for place in range(3))
    ends = [(edge.source, edge.target) for edge in town.of_way(number)]
    assert ends == ([(start, end)] if passable else [(start, middle), (middle, end)])
    assert town.through.get(middle, True) == passable


def test_every_way_is_accounted_for(town):
    assert town.report.dropped == {
        "ways closed to cars": 10,
        "ways that are impassable": 2,
        "ways that are not roads for cars": 8,
        "ways that outline an area": 1,
        "ways whose direction is reversible": 1,
    }
    assert town.report.kept["ways"] == len(STREETS) + len(PASSABLE) - 22
    assert town.report.kept["barriers that block cars"] == 6


def test_service_roads_and_car_ferries_load_once_they_have_a_speed(load):
    loaded = load(
        *row(2),
        way(1, [1, 2], "highway=service"),
        way(2, [1, 2], "highway=service & service=alley"),
        way(3, [1, 2], "highway=service & service=parking_aisle"),
        way(4, [1, 2], "route=ferry & motor_vehicle=yes"),
        way(5, [1, 2], "route=ferry"),
        way(6, [1, 2], "route=ferry & access=yes"),
        profile="[speeds]\nservice = 15\nferry = '10 knots'",
    )
    found = [(edge.way_id, edge.kind, edge.speed_kmh) for edge in loaded.edges]
    assert found == [(1, "service", 15), (2, "service", 15), (4, "ferry", pytest.approx(18.52))]


def test_a_ferry_takes_its_duration_shared_out_by_length(load):
    seconds = {"00:20": 1200, "1:30": 5400, "45": 2700, "0:10:30": 630, "PT1H5M": 3900}
    seconds["a while"] = 3 * STEP_M / 10
    ferries = [
        way(number, [1, 2, 4], f"route=ferry & motorcar=yes & duration={text}")
        for number, text in enumerate(seconds, 1)
    ]
    loaded = load(*row(4), *ferries, profile="[speeds]\nferry = 36")
    for number, total in enumerate(seconds.values(), 1):
        costs = [cost for edge in loaded.of_way(number) for cost in (edge.cost, edge.reverse_cost)]
        assert costs == pytest.approx([total / 3] * 2 + [2 * total / 3] * 2)
    assert "'a while' (1)" in loaded.report.warnings[0]


def test_a_profile_can_open_the_roads_and_lanes_for_car_pools(load):
    tagged = "hov=designated & oneway=yes & lanes=2 & lanes:hov=2"
    [edge] = load(*row(2), way(1, [1, 2], tagged), profile="car_pool = true").edges
    assert edge.lanes == 2
