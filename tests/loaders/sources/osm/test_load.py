"""From a file to stored routes: real extracts load, and routes obey what the map says."""

from collections import defaultdict
from contextlib import suppress
from itertools import cycle, groupby, pairwise, product

import osmium
import pytest

import pathdiv_db as pdv
from tests.loaders.sources.osm.sketch import node, restriction, row, save, way

METHODS = [
    pdv.PathPenalization(p=0.3),
    pdv.DisjointPenalization(),
    pdv.GraphRandomization(delta=0.5),
    pdv.PathRandomization(delta=0.5),
    pdv.KShortestPaths(),
]
STORED = """
    SELECT array_agg(edge_id ORDER BY seq),
        array_agg(CASE WHEN forward THEN e.target ELSE e.source END ORDER BY seq)
    FROM pathdiv.path_edge JOIN pathdiv.run USING (run_id)
    JOIN pathdiv.edge e USING (network_id, edge_id)
    WHERE run_id = ANY(%s) GROUP BY run_id, path_index
"""


def vertices(run):
    return [list(path) for path in run.paths()["vertices"]]


def test_both_sides_of_a_bollard_are_reachable_but_not_through_it(db, tmp_path):
    elements = [node(1, 0), node(2, 1, 0, "barrier=bollard"), node(3, 2), node(4, 1, 5)]
    elements += [node(5, 1, 6), way(1, [1, 2, 3]), way(2, [1, 4, 3]), way(3, [4, 5])]
    network = db.load(save(tmp_path / "map.osm", *elements), name="map")
    for trip, expected in [((1, 2), [1, 2]), ((3, 2), [3, 2]), ((1, 3), [1, 4, 3])]:
        assert vertices(network.route(*trip, k=1)) == [expected]


@pytest.mark.filterwarnings("ignore:Only 1 simple path")
def test_a_banned_turn_is_avoided_round_the_block_and_not_by_a_u_turn(db, tmp_path):
    elements = [*row(3), node(4, 2, 1), node(5, 3, -5), node(6, 2, -5)]
    elements += [way(1, [1, 2]), way(2, [2, 3]), way(3, [2, 4]), way(4, [3, 5, 6, 2], "oneway=yes")]
    elements.append(restriction(1, "restriction=no_left_turn", "from:w1 via:n2 to:w3"))
    file = save(tmp_path / "map.osm", *elements)
    legal, plain = db.load(file, name="legal"), db.load(file, name="plain", turn_restrictions=False)
    assert vertices(plain.route(1, 4, k=1)) == [[1, 2, 4]]
    for method in METHODS:
        run = legal.route(1, 4, method, k=2, seed=1)
        assert {tuple(path) for path in run.paths()["edges"]} == {(1, 2, 4, 3)}


@pytest.mark.filterwarnings("ignore::pathdiv_db.PathdivWarning")
@pytest.mark.parametrize("name", ["campo-grande.osm.gz", "isle-of-man.osm.pbf"])
def test_real_extracts_load_and_route(db, data, name):
    """The loading benchmark does the same for the other files."""
    network = db.load(data(f"osm/{name}"), name=name)
    with db._connection.session() as session:
        [(west, east, apart_m)] = session.execute(
            """
            WITH main AS (SELECT * FROM pathdiv.vertex WHERE in_main AND through)
            SELECT w.vertex_id, e.vertex_id, ST_Distance(w.geom::geography, e.geom::geography)
            FROM (SELECT * FROM main ORDER BY ST_X(geom) LIMIT 1) w,
                (SELECT * FROM main ORDER BY ST_X(geom) DESC LIMIT 1) e
            """
        )
        [(misplaced,)] = session.execute(
            """
            SELECT count(*) FROM pathdiv.edge e
            LEFT JOIN pathdiv.vertex s ON s.vertex_id = source
            LEFT JOIN pathdiv.vertex t ON t.vertex_id = target
            WHERE source = target OR (s.geom, t.geom)
                IS DISTINCT FROM (ST_StartPoint(e.geom), ST_EndPoint(e.geom))
            """
        )
    [length_m] = network.route(west, east, k=1).paths()["length_m"]
    assert misplaced == 0
    assert 5000 < apart_m < length_m < 3 * apart_m


def read_restrictions(source):
    """The unconditional relations with one from and one to, read without pathdiv."""
    for relation in osmium.FileProcessor(source, osmium.osm.RELATION):
        roles = defaultdict(list)
        for member in relation.members:
            roles[member.role, member.type].append(member.ref)
        tags = relation.tags
        binding = "restriction" in tags and "hour_on" not in tags
        whole = len(roles["from", "w"]) == len(roles["to", "w"]) == 1
        if binding and whole and "motorcar" not in tags.get("except", ""):
            ways = [*roles["from", "w"], *roles["via", "w"], *roles["to", "w"]]
            yield relation.id, tags["restriction"].startswith("only"), ways, roles["via", "n"]


def breaks(rule, ways, junctions):
    """Whether a path, as its edges' ways and the vertices between them, breaks a restriction."""
    _, only, members, via = rule
    if via:
        turns = zip(pairwise(ways), junctions, strict=True)
        exits = [to for (start, to), at in turns if (start, at) == (members[0], via[0])]
        return any((to == members[-1]) != only for to in exits)
    driven = [way_id for way_id, _ in groupby(ways)]
    windows = [driven[i : i + len(members)] for i in range(len(driven) - len(members) + 1)]
    return any(seen[:-1] == members[:-1] and (seen == members) != only for seen in windows)


@pytest.mark.filterwarnings("ignore::pathdiv_db.PathdivWarning")
def test_no_stored_path_on_dc_makes_a_restricted_turn(dc, db, data):
    source = data("osm/dc-central-2016.osm.pbf")
    plain = db.load(source, name="plain", turn_restrictions=False)
    with db._connection.session() as session:
        edges = session.execute(
            "SELECT edge_id, way_id, source, target FROM pathdiv.edge"
        ).fetchall()
    way_of = {edge_id: way_id for edge_id, way_id, *_ in edges}
    ends, touching = defaultdict(set), defaultdict(list)
    for _, way_id, *pair in edges:
        ends[way_id].update(pair)
        for vertex in pair:
            touching[vertex].append((way_id, sum(pair) - vertex))
    rules = [
        rule
        for rule in read_restrictions(source)
        if all(ends[one] & ends[other] >= set(rule[3]) for one, other in pairwise(rule[2]))
        if all(ends[one] & ends[other] for one, other in pairwise(rule[2]))
    ]
    assert len(rules) > 100

    def tempting_trip(only, members, via):
        """From just before the restricted turn to just after it."""
        first = via[0] if via else min(ends[members[0]] & ends[members[1]])
        last = via[0] if via else min(ends[members[-2]] & ends[members[-1]])
        start = next(other for way_id, other in touching[first] if way_id == members[0])
        exits = [v for w, v in touching[last] if (w == members[-1]) != only and v != start]
        return (start, exits[-1]) if exits else None

    def broken(network, runs):
        """The relations that the stored paths of these runs break, and the number of paths."""
        with network._connection.session() as session:
            paths = session.execute(STORED, [[run.id for run in runs]]).fetchall()
        found = {
            rule[0]
            for path_edges, heads in paths
            for ways in [[way_of[edge] for edge in path_edges]]
            for rule in rules
            if rule[2][0] in ways and breaks(rule, ways, heads[:-1])
        }
        return found, len(paths)

    trips = [trip for rule in rules if (trip := tempting_trip(*rule[1:]))]
    tempted, _ = broken(plain, [plain.route(*trip, k=1) for trip in trips[::5]])
    assert len(tempted) > 10, "without restrictions, the check must find illegal turns"

    ways_to_route = list(product(METHODS, ["pgrouting", "memory"]))
    across_town = ((-77.072, 38.931), (-77.009, 38.890))
    runs = [dc.route(*across_town, m, k=10, seed=1, engine=engine) for m, engine in ways_to_route]
    for trip, (method, engine) in zip(trips, cycle(ways_to_route)):
        with suppress(pdv.NoRouteError):
            runs.append(dc.route(*trip, method, k=3, seed=1, engine=engine))
    found, count = broken(dc, runs)
    assert found == set()
    assert count > 300
