"""Six streets by six, with no two routes of the same cost.

Junctions are numbered 1 to 36, row by row. 40 ends a blind alley, and 50 is on an island.
"""

import random

from tests.loaders.sources.osm.sketch import node, restriction, save, way


def write_town(folder):
    shake = random.Random(5).uniform
    nodes = [
        node(i + 1, 2 * (i % 6) + shake(-0.4, 0.4), 2 * (i // 6) + shake(-0.4, 0.4))
        for i in range(36)
    ]
    nodes += [node(40, 12, 5), node(41, 1, -1), node(42, 5, 9, "barrier=bollard")]
    nodes += [node(43, 3, 5, "highway=traffic_signals"), node(50, 20, 20), node(51, 21, 20)]
    ways = []
    for start in range(1, 37):
        row, column = divmod(start - 1, 6)
        if column < 5:
            kind = {2: "highway=primary", 4: "oneway=yes"}.get(row, "highway=tertiary")
            ways.append(way(100 + start, [start, start + 1], f"{kind} & name=Row {row}"))
        if row < 5:
            ways.append(way(200 + start, [start, start + 6], f"name=Column {column}"))
    others = [[18, 40], [1, 41, 2], [27, 42, 34], [14, 43, 21], [50, 51]]
    ways += [way(number, points) for number, points in enumerate(others, 301)]
    rules = [
        restriction(1, "restriction=no_straight_on", "from:w114 via:n15 to:w115"),
        restriction(2, "restriction=only_left_turn", "from:w104 via:n5 to:w205"),
        restriction(3, "restriction=no_right_turn", "from:w117 via:w116 to:w216"),
        restriction(4, "restriction=no_right_turn", "from:w212 via:n18 to:w301"),
    ]
    return save(folder / "town.osm", *nodes, *ways, *rules)
