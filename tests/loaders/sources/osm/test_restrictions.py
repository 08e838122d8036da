"""Turn restrictions, on two crossroads. Each way's id is the ids of its two ends.

    4       7
    |       |
1 - 2 - 3 - 6 - 9
    |       |
    5       8
"""

import pytest

from tests.loaders.sources.osm.sketch import node, restriction, way

PLACES = {1: (0, 0), 2: (1, 0), 3: (2, 0), 6: (3, 0), 9: (4, 0)}
PLACES |= {4: (1, 1), 5: (1, -1), 7: (3, 1), 8: (3, -1)}
NODES = [node(number, *place) for number, place in PLACES.items()]
WAYS = {number: way(number, divmod(number, 10)) for number in (12, 23, 63, 69, 24, 52, 67, 68)}
LEFT = "from:w12 via:n2 to:w24"


def streets(*without):
    return [*NODES, *(text for number, text in WAYS.items() if number not in without)]


@pytest.mark.parametrize(
    ("kind", "members", "expected"),
    [
        ("no_left_turn", LEFT, {(1, 2, 4)}),
        ("only_left_turn", LEFT, {(1, 2, 1), (1, 2, 3), (1, 2, 5)}),
        ("no_u_turn", "from:w12 via:n2 to:w12", {(1, 2, 1)}),
        ("no_entry", "from:w12 from:w52 via:n2 to:w24", {(1, 2, 4), (5, 2, 4)}),
        ("no_exit", "from:w12 via:n2 to:w24 to:w23", {(1, 2, 4), (1, 2, 3)}),
        ("no_left_turn", "from:w69 from:w12 via:n2 to:w24", {(1, 2, 4)}),
        ("no_u_turn", "from:w52 via:w23 via:w63 to:w68", {(5, 2, 3, 6, 8)}),
        ("no_u_turn", "to:w68 via:w63 via:w23 from:w52", {(5, 2, 3, 6, 8)}),
        (
            "only_straight_on",
            "from:w12 via:w23 to:w63",
            {(1, 2, 1), (1, 2, 4), (1, 2, 5), (1, 2, 3, 2)},
        ),
    ],
)
def test_what_a_restriction_forbids(load, kind, members, expected):
    loaded = load(*streets(), restriction(77, f"restriction={kind}", members))
    assert loaded.forbidden == expected
    assert {relation_id for _, relation_id in loaded.turns} == {77}
    assert loaded.report.kept["turn restrictions"] == 1


def test_a_via_way_of_several_edges_drawn_against_its_traffic(load):
    loaded = load(
        *streets(23, 63),
        way(26, [6, 3, 2], "oneway=-1"),
        way(37, [3, 7]),
        restriction(1, "restriction=no_right_turn", "from:w12 via:w26 to:w68"),
    )
    assert loaded.forbidden == {(1, 2, 3, 6, 8)}


def test_a_member_that_runs_past_the_junction_counts_only_if_one_way(load):
    members = restriction(1, "restriction=no_left_turn", "from:w13 via:n2 to:w24")
    one_way = load(*streets(12, 23), way(13, [1, 2, 3], "oneway=yes"), members)
    two_way = load(*streets(12, 23), way(13, [1, 2, 3]), members)
    assert one_way.forbidden == {(1, 2, 4)}
    assert two_way.report.dropped == {"turn restrictions that are broken": 1}


def test_which_restrictions_bind_cars(load):
    binding = [
        "restriction:motorcar=no_left_turn",
        "restriction:motor_vehicle=no_left_turn",
        "type=restriction:motorcar & restriction=no_left_turn",
        "restriction=no_left_turn & except=bicycle;psv",
        "restriction=only_left_turn & restriction:motorcar=no_left_turn",
        "restriction=no_left_turn & restriction:conditional=none @ (Su)",
    ]
    for_others = [
        "restriction=no_left_turn & except=psv; motorcar",
        "restriction=no_left_turn & except=motor_vehicle",
        "restriction:hgv=no_left_turn",
        "type=restriction:hgv & restriction=no_left_turn",
        "restriction=no_left_turn & restriction:motorcar=none",
    ]
    conditional = [
        "restriction:conditional=no_left_turn @ (Mo-Fr 07:00-09:00)",
        "restriction=no_left_turn & hour_on=07:00 & hour_off=09:00",
        "restriction=no_right_turn_on_red",
    ]
    elements = [node(1, 0), node(2, 1), way(1, [1, 2])]
    for number, tagged in enumerate(binding + for_others + conditional, 10):
        elements += [node(number, 1, number), way(number, [2, number])]
        elements.append(restriction(number, tagged, f"from:w1 via:n2 to:w{number}"))
    loaded = load(*elements)
    assert loaded.forbidden == {(1, 2, 10 + number) for number in range(len(binding))}
    assert loaded.report.dropped == {
        "turn restrictions that are conditional": len(conditional),
        "turn restrictions that do not bind cars": len(for_others),
    }


def test_restrictions_that_cannot_be_applied_are_counted_and_forbid_nothing(load):
    broken = [
        "",
        "from:w12 to:w24",
        "from:w12 via:n2",
        "from:w12 via:n6 to:w24",
        "from:w12 via:n2 to:w69",
        "from:w12 via:n2 via:n3 to:w63",
        "from:w12 via:w63 to:w69",
        "from:w12 via:n2 to:w24 to:w23",
    ]
    others = ["from:w12 via:n2 to:w404", "from:w12 via:n2 to:w25", "from:w12 via:n2 to:w52"]
    loaded = load(
        *streets(52),
        way(52, [5, 2], "oneway=yes"),
        way(25, [2, 5], "highway=footway"),
        *(
            restriction(n, "restriction=only_left_turn", m)
            for n, m in enumerate(broken + others, 1)
        ),
        restriction(50, "restriction=sideways", LEFT),
        restriction(51, "", LEFT),
    )
    assert loaded.forbidden == set()
    assert loaded.report.kept["turn restrictions"] == 0
    assert loaded.report.dropped == {
        "turn restrictions on ways that were not loaded": 2,
        "turn restrictions that are broken": len(broken) + 2,
        "turn restrictions that run against a one-way": 1,
        "ways that are not roads for cars": 1,
    }


def test_without_turn_restrictions_the_roads_and_barriers_are_the_same(load):
    elements = [*streets(), node(3, 2, 0, "barrier=bollard")]
    elements += [restriction(n, "restriction=no_left_turn", LEFT) for n in (9, 8)]
    legal, plain = load(*elements), load(*elements, turn_restrictions=False)
    assert [relation_id for _, relation_id in legal.turns] == [8]
    assert (plain.turns, plain.edges, plain.through[3]) == ([], legal.edges, False)
    assert plain.report.options["turn_restrictions"] is False
