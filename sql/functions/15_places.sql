-- From points to vertices.

CREATE OR REPLACE FUNCTION pathdiv._require_geometry(id integer, purpose text)
RETURNS void LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
BEGIN
    IF NOT EXISTS (SELECT FROM pathdiv.network n WHERE n.network_id = id AND n.extent IS NOT NULL) THEN
        RAISE 'The network has no coordinates, so it cannot %.', purpose USING ERRCODE = 'PD013',
            HINT = 'Use vertex and edge ids, or load it with a geometry column or x1, y1, x2, y2.';
    END IF;
END $$;

CREATE OR REPLACE FUNCTION pathdiv._lon_lat(shape geometry)
RETURNS geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN ST_SRID(shape) = 0 THEN ST_SetSRID(shape, 4326) ELSE ST_Transform(shape, 4326) END;

-- A box that holds all that lies within so many metres of a point.
CREATE OR REPLACE FUNCTION pathdiv._box_around(place geometry, radius_m double precision)
RETURNS geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ST_Expand(
    place, radius_m / 110000 / cosd(least(abs(ST_Y(place)) + radius_m / 110000, 89.99)), radius_m / 110000);

-- The nearest vertex of the main part; no row if that part has no road within max_m.
CREATE OR REPLACE FUNCTION pathdiv._nearest(id integer, place geometry, max_m double precision, passing boolean)
RETURNS TABLE (vertex_id bigint, distance_m double precision)
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT SET jit = off SET enable_seqscan = off AS $$
DECLARE
    radius_m double precision := 100;
BEGIN
    IF abs(ST_X(place)) > 180 OR abs(ST_Y(place)) > 90 THEN
        RETURN;
    END IF;
    -- Degrees are not square, so the index's own order of distance would pick wrongly.
    LOOP
        SELECT v.vertex_id, ST_Distance(v.geom::geography, place::geography) INTO vertex_id, distance_m
        FROM pathdiv.vertex v
        WHERE v.geom && pathdiv._box_around(place, radius_m)
            AND v.network_id + 0 = id AND v.in_main AND (v.through OR NOT passing)
        ORDER BY 2, 1 LIMIT 1;
        EXIT WHEN distance_m <= radius_m OR radius_m > 4e7;
        -- A point on a long road can be far from every vertex.
        IF radius_m >= max_m AND NOT pathdiv._near_road(id, place, max_m) THEN
            RETURN;
        END IF;
        radius_m := coalesce(distance_m, 4 * radius_m);
    END LOOP;
    IF distance_m <= max_m OR (distance_m IS NOT NULL AND pathdiv._near_road(id, place, max_m)) THEN
        RETURN NEXT;
    END IF;
END $$;

CREATE OR REPLACE FUNCTION pathdiv._near_road(id integer, place geometry, max_m double precision)
RETURNS boolean LANGUAGE sql STABLE
RETURN EXISTS (
    SELECT FROM pathdiv.edge e
    WHERE e.geom && pathdiv._box_around(place, max_m) AND e.network_id + 0 = id
        AND ST_DWithin(e.geom::geography, place::geography, max_m)
        AND (SELECT bool_and(v.in_main) FROM pathdiv.vertex v
             WHERE v.network_id = id AND v.vertex_id IN (e.source, e.target)));

CREATE OR REPLACE FUNCTION pathdiv._too_far(
    id integer, place geometry, max_m double precision, OUT cause text, OUT hint text
) LANGUAGE sql STABLE SET search_path FROM CURRENT AS $$
    SELECT format('The point %s,%s is more than %s m from the network''s connected roads.', ST_X(place), ST_Y(place), max_m),
        CASE WHEN ST_FlipCoordinates(place) && ST_Expand(extent, 0.01) AND NOT place && extent THEN format(
            'Longitude and latitude look swapped. Longitude comes first: try %s,%s.', ST_Y(place), ST_X(place))
        ELSE format(
            'The network spans longitude %s to %s and latitude %s to %s. '
            'Choose a point on it, or raise --max-snap (max_snap_m in Python and SQL).',
            round(ST_XMin(extent)::numeric, 3), round(ST_XMax(extent)::numeric, 3),
            round(ST_YMin(extent)::numeric, 3), round(ST_YMax(extent)::numeric, 3)) END
    FROM pathdiv.network WHERE network_id = id
$$;

CREATE OR REPLACE FUNCTION pathdiv._snap(
    id integer, place geometry, max_snap_m double precision, passing boolean DEFAULT false,
    OUT vertex_id bigint, OUT distance_m double precision
) LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
DECLARE
    spot geometry := pathdiv._lon_lat(place);
    refusal record;
BEGIN
    IF (GeometryType(ST_Force2D(spot)) = 'POINT' AND abs(ST_X(spot) + ST_Y(spot)) < 'Infinity') IS NOT TRUE THEN
        RAISE 'A place must be one point, not %.', coalesce(left(ST_AsText(place), 60), 'NULL')
            USING ERRCODE = 'PD001', HINT = 'Write it as ST_Point(longitude, latitude).';
    END IF;
    PERFORM pathdiv._check_positive('max_snap_m', max_snap_m);
    PERFORM pathdiv._require_geometry(id, 'place a point');
    SELECT * INTO vertex_id, distance_m FROM pathdiv._nearest(id, spot, least(max_snap_m, 2e7), passing);
    IF NOT FOUND THEN
        refusal := pathdiv._too_far(id, spot, max_snap_m);
        RAISE '%', refusal.cause USING ERRCODE = 'PD022', HINT = refusal.hint;
    END IF;
END $$;

CREATE OR REPLACE FUNCTION pathdiv.snap(
    network text, place geometry, max_snap_m double precision DEFAULT 1000,
    OUT vertex_id bigint, OUT distance_m double precision
) LANGUAGE sql STABLE
RETURN pathdiv._snap(pathdiv.network_id(network), place, max_snap_m);
COMMENT ON FUNCTION pathdiv.snap IS
'The vertex of the network''s main part that is nearest to a point, and its distance in metres. '
'A point without an SRID is longitude and latitude. An error if no road is within max_snap_m.';

-- Both directions of the edges that touch an area, as far as they are open.
CREATE OR REPLACE FUNCTION pathdiv._links_in(id integer, area geometry)
RETURNS bigint[] LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
DECLARE
    shape geometry := ST_MakeValid(pathdiv._lon_lat(area));
BEGIN
    PERFORM pathdiv._require_geometry(id, 'avoid an area');
    RETURN ARRAY(
        SELECT DISTINCT l.link
        FROM ST_Dump(shape) part
        JOIN pathdiv.edge e ON e.network_id = id AND ST_Intersects(e.geom, part.geom)
        JOIN pathdiv._link l ON l.network_id = id AND l.link IN (2 * e.edge_id, 2 * e.edge_id + 1)
        ORDER BY l.link);
END $$;
