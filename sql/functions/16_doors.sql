-- From door to door: the spot on a road that a point attaches to.

DROP TYPE IF EXISTS pathdiv._closures CASCADE;
CREATE TYPE pathdiv._closures AS (
    links bigint[],  -- closed from end to end
    area geometry,  -- closes only the stretches within it
    area_links bigint[],  -- those that touch it
    vertices bigint[]  -- the ends of all these links
);

-- The area grows by a hand's breadth, so that a line closes a stretch and a spot at its rim lies outside.
CREATE OR REPLACE FUNCTION pathdiv._grown(area geometry)
RETURNS geometry LANGUAGE sql IMMUTABLE
RETURN ST_Buffer(ST_MakeValid(pathdiv._lon_lat(area)), 2e-6, 2);

CREATE OR REPLACE FUNCTION pathdiv._closures_of(id integer, links bigint[], area geometry)
RETURNS pathdiv._closures LANGUAGE sql STABLE AS $$
    SELECT links, pathdiv._grown(area), area_links, ARRAY(
        SELECT DISTINCT unnest(ARRAY[e.source, e.target]) FROM pathdiv.edge e
        WHERE e.network_id = id AND e.edge_id = ANY (ARRAY(SELECT unnest(links || area_links) >> 1)))
    FROM (SELECT CASE WHEN area IS NULL THEN '{}' ELSE pathdiv._links_in(id, area) END OFFSET 0) touched (area_links)
$$;

-- A spot in each stretch that an area closes on some edges.
CREATE OR REPLACE FUNCTION pathdiv._blocks(id integer, edges bigint[], area geometry)
RETURNS TABLE (edge_id bigint, fraction double precision) LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    WITH grown AS MATERIALIZED (SELECT pathdiv._grown(area) AS shape, pathdiv._links_in(id, area) AS links)
    SELECT e.edge_id, ST_LineLocatePoint(
        ST_Scale(e.geom, squeeze, 1), ST_Scale(ST_LineInterpolatePoint(stretch.geom, 0.5), squeeze, 1))
    FROM grown, pathdiv.edge e, pathdiv._squeeze(ST_StartPoint(e.geom)) AS squeeze,
        ST_Dump(ST_CollectionExtract(ST_Intersection(e.geom, grown.shape), 2)) stretch
    WHERE e.network_id = id AND e.edge_id = ANY (edges) AND grown.links && ARRAY[2 * e.edge_id, 2 * e.edge_id + 1]
    ORDER BY 1, 2
$$;

-- Whether a vertex is in the main part with no rule of its own. Then an edge that leads there has a
-- way out, and one that comes from there a way in.
CREATE OR REPLACE FUNCTION pathdiv._is_open_junction(id integer, vertex bigint)
RETURNS TABLE (yes boolean) LANGUAGE sql STABLE AS $$
    SELECT v.in_main AND NOT j.restricted
    FROM pathdiv.vertex v, pathdiv._junction j
    WHERE v.network_id = id AND v.vertex_id = vertex AND j.network_id = id AND j.vertex_id = vertex OFFSET 0
$$;

-- Follow the legal moves from some links, or back from them, as far as the open junctions. `joined`
-- says whether one was met. The edges and vertices on the way are NULL if there are too many to list.
CREATE OR REPLACE FUNCTION pathdiv._explore(
    id integer, links bigint[], outward boolean, closed pathdiv._closures,
    OUT joined boolean, OUT edges bigint[], OUT vertices bigint[]
) LANGUAGE plpgsql STABLE SET enable_nestloop = on AS $$
DECLARE
    most_nodes CONSTANT integer := 300;
    closed_links CONSTANT bigint[] := coalesce(closed.links || closed.area_links, '{}');
    closed_ends CONSTANT bigint[] := coalesce(closed.vertices, '{}');
    nodes integer;
BEGIN
    WITH RECURSIVE reached (link, vertex_id, node, is_open) AS (
        SELECT l.link, e.vertex_id, CASE WHEN outward THEN arc.head ELSE arc.tail END, o.yes AND e.vertex_id <> ALL (closed_ends)
        FROM pathdiv._link l, unnest(l.tails, l.heads) arc (tail, head), pathdiv._end_of(id, l.link, outward) e,
            pathdiv._is_open_junction(id, e.vertex_id) o
        WHERE l.network_id = id AND l.link = ANY (links) AND (NOT outward OR arc.tail = pathdiv._standing(l.tail))
        UNION
        SELECT l.link, e.vertex_id, CASE WHEN outward THEN arc.head ELSE arc.tail END, o.yes AND e.vertex_id <> ALL (closed_ends)
        FROM reached r, pathdiv._links_at(id, r.vertex_id) l, LATERAL (
            SELECT * FROM unnest(l.tails, l.heads) a (tail, head)
            WHERE r.node = CASE WHEN outward THEN a.tail ELSE a.head END OFFSET 0
        ) arc, pathdiv._end_of(id, l.link, outward) e, pathdiv._is_open_junction(id, e.vertex_id) o
        WHERE NOT r.is_open AND l.link <> ALL (closed_links)
    )
    SELECT count(*), coalesce(bool_or(is_open), false), coalesce(array_agg(link >> 1), '{}'), coalesce(array_agg(vertex_id), '{}')
    INTO nodes, joined, edges, vertices
    FROM (SELECT * FROM reached LIMIT most_nodes) first_reached;
    IF nodes = most_nodes THEN
        edges := NULL;
        vertices := NULL;
        joined := true;
    END IF;
END $$;

-- Whether a route leads from some links into the main part, or from there to them.
CREATE OR REPLACE FUNCTION pathdiv._joins_main(id integer, links bigint[], outward boolean, closed pathdiv._closures)
RETURNS boolean LANGUAGE plpgsql STABLE AS $$
BEGIN
    -- Marks are 0 on an island, which saves exploring a large one for every point.
    IF NOT EXISTS (
        SELECT FROM pathdiv._end_of(id, links[1], outward) e, pathdiv._junction j
        WHERE j.network_id = id AND j.vertex_id = e.vertex_id AND 0 < ANY (j.marks)
    ) THEN
        RETURN false;
    END IF;
    RETURN (pathdiv._explore(id, links, outward, closed)).joined;
END $$;

-- The stretches of road within a ring around a point on which a trip may stop, nearest first. An
-- edge that an area touches comes as its open stretches, and once more as closed.
CREATE OR REPLACE FUNCTION pathdiv._stretches_near(
    id integer, box geometry, spot geometry, squeeze double precision, degree_m double precision,
    beyond_m double precision, within_m double precision, closed_links bigint[], area_links bigint[], area geometry
) RETURNS TABLE (
    edge_id bigint, source bigint, target bigint, geom geometry, stretch geometry, forward boolean, backward boolean,
    one_way boolean
) LANGUAGE sql STABLE AS $$
    SELECT e.edge_id, e.source, e.target, e.geom, part.stretch,
        part.is_open AND e.cost >= 0 AND 2 * e.edge_id <> ALL (closed_links) AS forward,
        part.is_open AND e.reverse_cost >= 0 AND 2 * e.edge_id + 1 <> ALL (closed_links) AS backward,
        e.reverse_cost < 0
    FROM pathdiv.edge e, LATERAL (
        SELECT e.geom, NOT area_links && ARRAY[2 * e.edge_id, 2 * e.edge_id + 1]
        UNION ALL
        SELECT (ST_Dump(ST_Difference(e.geom, area))).geom, true WHERE area_links && ARRAY[2 * e.edge_id, 2 * e.edge_id + 1]
    ) part (stretch, is_open), LATERAL (
        SELECT ST_Distance(ST_Scale(part.stretch, squeeze, 1), spot) * degree_m OFFSET 0
    ) measured (away_m)
    WHERE e.geom && box AND e.network_id + 0 = id AND greatest(e.cost, e.reverse_cost) >= 0 AND e.source <> e.target
        AND away_m > beyond_m AND away_m <= within_m AND pathdiv._may_stop(e.class, e.tunnel, away_m)
    ORDER BY round(1000 * away_m), 6 DESC, 7 DESC, 1
$$;

DROP TYPE IF EXISTS pathdiv._door CASCADE;
CREATE TYPE pathdiv._door AS (
    vertex_id bigint,  -- the nearer end of the edge; NULL if there is no road
    edge_id bigint,  -- NULL if the spot is that vertex
    fraction double precision,
    twin_id bigint,  -- the one-way edge back along the same line
    distance_m double precision,
    links bigint[],  -- the open directions
    way_out boolean,  -- to the main part
    way_in boolean,
    displaced boolean  -- a nearer road is closed
);

-- The spot on a stretch that is nearest to a point. Within a hand's breadth of a vertex it is the
-- vertex, so that the trip may take any road there, unless it has to pass and cannot.
CREATE OR REPLACE FUNCTION pathdiv._door_on(
    id integer, road record, place geometry, passing boolean, closed pathdiv._closures
) RETURNS pathdiv._door LANGUAGE plpgsql STABLE AS $$
DECLARE
    at_vertex_m CONSTANT double precision := 0.1;
    squeeze CONSTANT double precision := pathdiv._squeeze(place);
    line CONSTANT geometry := ST_Scale(road.geom, squeeze, 1);
    nearest CONSTANT geometry := ST_ClosestPoint(ST_Scale(road.stretch, squeeze, 1), ST_Scale(place, squeeze, 1));
    margin CONSTANT double precision := at_vertex_m / greatest(ST_Length(line) * pathdiv._degree_m(place), 2 * at_vertex_m);
    door pathdiv._door;
    vertex record;
BEGIN
    door.fraction := ST_LineLocatePoint(line, nearest);
    door.vertex_id := CASE WHEN door.fraction <= 0.5 THEN road.source ELSE road.target END;
    door.distance_m := ST_Distance(ST_Scale(nearest, 1 / squeeze, 1)::geography, place::geography);
    door.links := array_remove(
        ARRAY[CASE WHEN road.forward THEN 2 * road.edge_id END, CASE WHEN road.backward THEN 2 * road.edge_id + 1 END], NULL);
    IF road.one_way THEN
        SELECT min(e.edge_id) INTO door.twin_id FROM pathdiv.edge e
        WHERE e.geom ~= road.geom AND e.network_id + 0 = id AND (e.source, e.target) = (road.target, road.source)
            AND e.edge_id <> road.edge_id AND e.cost >= 0 AND e.reverse_cost < 0 AND 2 * e.edge_id <> ALL (closed.links)
            AND ST_HausdorffDistance(e.geom, road.geom) < 1e-7;
        door.links := array_remove(door.links || 2 * door.twin_id, NULL);
    END IF;
    IF least(door.fraction, 1 - door.fraction) <= margin THEN
        SELECT v.through, v.in_main INTO vertex FROM pathdiv.vertex v WHERE (v.network_id, v.vertex_id) = (id, door.vertex_id);
        IF vertex.through OR NOT passing THEN
            door.fraction := NULL;
            door.twin_id := NULL;
            door.way_out := nullif(vertex.in_main, false);
            door.way_in := door.way_out;
            RETURN door;
        END IF;
        door.fraction := greatest(margin, least(door.fraction, 1 - margin));
    END IF;
    door.edge_id := road.edge_id;
    RETURN door;
END $$;

-- Say whether a door has a way out and a way in. Closures count only for a point that they have
-- displaced: one that lies on an open road stays there, even if they cut that road off.
CREATE OR REPLACE FUNCTION pathdiv._with_ways(id integer, INOUT door pathdiv._door, road record, closed pathdiv._closures)
LANGUAGE plpgsql STABLE AS $$
DECLARE
    two_way CONSTANT boolean := cardinality(door.links) > 1;
    to_source boolean;
    to_target boolean;
BEGIN
    IF door.displaced THEN
        to_source := ST_Intersects(road.stretch, ST_StartPoint(road.geom));
        to_target := ST_Intersects(road.stretch, ST_EndPoint(road.geom));
        SELECT coalesce(pathdiv._joins_main(id, array_agg(link) FILTER (WHERE CASE WHEN along THEN to_target ELSE to_source END), true, closed), false),
            coalesce(pathdiv._joins_main(id, array_agg(link) FILTER (WHERE CASE WHEN along THEN to_source ELSE to_target END), false, closed), false)
        INTO door.way_out, door.way_in
        FROM unnest(door.links) link, LATERAL (SELECT link = 2 * road.edge_id) direction (along);
    ELSIF door.way_out IS NULL THEN
        SELECT yes INTO to_target FROM pathdiv._is_open_junction(id, road.target);
        IF NOT (two_way AND to_target) THEN
            SELECT yes INTO to_source FROM pathdiv._is_open_junction(id, road.source);
        END IF;
        door.way_out := CASE WHEN two_way THEN to_target OR to_source WHEN road.forward THEN to_target ELSE to_source END
            OR pathdiv._joins_main(id, door.links, true, NULL);
        door.way_in := CASE WHEN two_way THEN to_target OR to_source WHEN road.forward THEN to_source ELSE to_target END
            OR pathdiv._joins_main(id, door.links, false, NULL);
    END IF;
END $$;

-- The door on the nearest open road within max_m that has the ways which are asked for.
CREATE OR REPLACE FUNCTION pathdiv._nearest_door(
    id integer, place geometry, max_m double precision, passing boolean, closed pathdiv._closures,
    needs_out boolean DEFAULT false, needs_in boolean DEFAULT false
) RETURNS pathdiv._door LANGUAGE plpgsql STABLE SET enable_nestloop = on AS $$
DECLARE
    squeeze CONSTANT double precision := pathdiv._squeeze(place);
    degree_m CONSTANT double precision := pathdiv._degree_m(place);
    spot CONSTANT geometry := ST_Scale(place, squeeze, 1);
    searched_m double precision := -1;
    radius_m double precision := least(40, max_m);
    displaced boolean := false;
    box geometry;
    road record;
    door pathdiv._door;
BEGIN
    WHILE searched_m < max_m LOOP
        box := pathdiv._box_around(place, radius_m);
        FOR road IN SELECT * FROM pathdiv._stretches_near(
            id, box, spot, squeeze, degree_m, searched_m, radius_m, closed.links, closed.area_links, closed.area)
        LOOP
            displaced := displaced OR NOT (road.forward OR road.backward);
            CONTINUE WHEN NOT (road.forward OR road.backward);
            door := pathdiv._door_on(id, road, place, passing, closed);
            door.displaced := displaced;
            door := pathdiv._with_ways(id, door, road, closed);
            IF (door.way_out OR NOT needs_out) AND (door.way_in OR NOT needs_in) THEN
                RETURN door;
            END IF;
        END LOOP;
        searched_m := radius_m;
        radius_m := least(3 * radius_m, max_m);
    END LOOP;
    RETURN NULL;
END $$;
