"""A town on the equator with two one-lane bridges, each with signals at its east end.

                    13
                    |
          3 ------- 4 ·· 14 is south of 4        north bridge
         /           \\
    1 = 2             7 = 8                      three lanes each way
         \\           /
          5 ------- 6 ·· 15 north, 16 south      south bridge, a little farther

One turn is forbidden: from the north bridge left into the street to 13.
"""

import numpy as np
import pandas as pd

METRE = 1 / 111_319.5
NODES = {
    **{1: (-600, 0), 2: (0, 0), 7: (1600, 0), 8: (2200, 0)},
    **{3: (400, 300), 4: (1200, 300), 13: (1200, 450), 14: (1200, 150)},
    **{5: (400, -340), 6: (1200, -340), 15: (1200, -190), 16: (1200, -490)},
}
WAYS = {
    **{1: ("West Road", 3, 1, 2), 2: ("East Road", 3, 7, 8)},
    **{3: ("North Way", 1, 2, 3), 4: ("North Bridge", 1, 3, 4), 5: ("North Ramp", 1, 4, 7)},
    **{6: ("South Way", 1, 2, 5), 7: ("South Bridge", 1, 5, 6), 8: ("South Ramp", 1, 6, 7)},
    **{
        9: ("Quay", 1, 4, 13),
        10: ("Quay", 1, 4, 14),
        11: ("Dock", 1, 6, 15),
        12: ("Dock", 1, 6, 16),
    },
}


def point(east_m, north_m):
    return 10 + east_m * METRE, north_m * METRE


WEST, EAST = point(-500, 0), point(2100, 0)


def load(db, folder, name="town"):
    def tags(**given):
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in given.items())

    nodes = [
        '<node id="{}" lon="{:.7f}" lat="{:.7f}">{}</node>'.format(
            node, *point(*place), tags(highway="traffic_signals") * (node in (4, 6))
        )
        for node, place in sorted(NODES.items())
    ]
    ways = [
        f'<way id="{way}"><nd ref="{a}"/><nd ref="{b}"/>'
        f"{tags(highway='secondary', name=street, maxspeed=50, lanes=2 * lanes)}</way>"
        for way, (street, lanes, a, b) in WAYS.items()
    ]
    ban = (
        '<relation id="1"><member type="way" ref="4" role="from"/>'
        '<member type="node" ref="4" role="via"/><member type="way" ref="9" role="to"/>'
        f"{tags(type='restriction', restriction='no_left_turn')}</relation>"
    )
    (folder / "town.osm").write_text(f'<osm version="0.6">{"".join(nodes + ways)}{ban}</osm>')
    return db.load(folder / "town.osm", name=name, profile="drive")


def trips(count, seconds):
    """Evenly spaced from 8:00 on, all from west to east."""
    ends = dict(zip(["from_lon", "from_lat", "to_lon", "to_lat"], [*WEST, *EAST], strict=True))
    departures = 28_800 + np.arange(count) * seconds / count
    return pd.DataFrame({"id": [f"car{n}" for n in range(count)], **ends, "depart_s": departures})


def edge_of(network, street):
    return int(network.edges().set_index("name")["edge_id"][street])


def share_on(plan, street):
    edge = edge_of(plan.network, street)
    return np.mean([edge in edges for edges in plan.routes()["edges"]])
