-- Layers for QGIS. Each starts with a unique key and ends with one typed geometry column.
--
-- A key is the run or network in its upper half, and a count within it in the lower. Edge ids can
-- fill all 64 bits, so they take no part in it. Roads keep their geometry as it is stored, whichever
-- way they are driven: that lets a filter by extent reach the index on pathdiv.edge.

CREATE OR REPLACE FUNCTION pathdiv._feature_id(owner_id integer, number bigint)
RETURNS bigint LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN owner_id::bigint << 32 | number;

CREATE OR REPLACE VIEW pathdiv.layer_network AS
SELECT
    pathdiv._feature_id(e.network_id, l.number) AS id, e.network_id, e.edge_id, d.forward,
    CASE WHEN d.forward THEN e.source ELSE e.target END AS source,
    CASE WHEN d.forward THEN e.target ELSE e.source END AS target,
    e.name, e.class,
    CASE WHEN d.forward THEN e.speed_kmh ELSE e.reverse_speed_kmh END AS speed_kmh,
    e.speed_guessed, e.cost >= 0 AND e.reverse_cost >= 0 AS two_way, l.cost, e.length_m, e.geom
FROM pathdiv.edge e
CROSS JOIN (VALUES (true), (false)) AS d (forward)
JOIN pathdiv._link l ON (l.network_id, l.link) = (e.network_id, pathdiv.link(e.edge_id, d.forward));
COMMENT ON VIEW pathdiv.layer_network IS 'A layer of the roads: a row per edge and open direction. Filter it by network_id.';
COMMENT ON COLUMN pathdiv.layer_network.id IS 'A unique and stable key, for GIS programs.';
COMMENT ON COLUMN pathdiv.layer_network.network_id IS 'The network.';
COMMENT ON COLUMN pathdiv.layer_network.edge_id IS 'The edge.';
COMMENT ON COLUMN pathdiv.layer_network.forward IS 'True if driven along the geometry, false if against it.';
COMMENT ON COLUMN pathdiv.layer_network.source IS 'The vertex where this direction starts.';
COMMENT ON COLUMN pathdiv.layer_network.target IS 'The vertex where this direction ends.';
COMMENT ON COLUMN pathdiv.layer_network.name IS 'The road''s name, or else its number.';
COMMENT ON COLUMN pathdiv.layer_network.class IS 'The kind of road: for OSM, the highway tag.';
COMMENT ON COLUMN pathdiv.layer_network.speed_kmh IS 'Speed limit in this direction in km/h.';
COMMENT ON COLUMN pathdiv.layer_network.speed_guessed IS 'True if the speed is a default and not from the source.';
COMMENT ON COLUMN pathdiv.layer_network.two_way IS 'Whether the other direction is open too.';
COMMENT ON COLUMN pathdiv.layer_network.cost IS 'Cost in this direction in the network''s cost unit.';
COMMENT ON COLUMN pathdiv.layer_network.length_m IS 'Geodesic length in metres.';
COMMENT ON COLUMN pathdiv.layer_network.geom IS 'The edge''s line in WGS 84, as drawn; see forward.';

-- Lines are joined only where they are asked for, and an extent finds them through the index path_geom.
CREATE OR REPLACE VIEW pathdiv.layer_path AS
SELECT
    pathdiv._feature_id(p.run_id, p.path_index) AS id, p.run_id, r.method, p.path_index, p.name, p.cost,
    pathdiv._stretch(p.cost, r.shortest_cost) AS stretch, (
        SELECT CASE WHEN count(step.length_m) = count(*) THEN sum(step.length_m) END
        FROM (
            SELECT part.length_m
            FROM pathdiv.path_edge s, LATERAL (
                -- OFFSET keeps this a look-up by key, whatever the statistics say.
                SELECT e.length_m FROM pathdiv.edge e WHERE (e.network_id, e.edge_id) = (r.network_id, s.edge_id) OFFSET 0
            ) AS e, pathdiv._driven(NULL, e.length_m, s.forward, s.from_fraction, s.to_fraction) AS part
            WHERE (s.run_id, s.path_index) = (p.run_id, p.path_index)
            ORDER BY s.seq
        ) AS step
    ) AS length_m,
    pathdiv._path_line(p.run_id, p.path_index, p.west, p.south, p.east, p.north)::geometry(LineString, 4326) AS geom
FROM pathdiv.path p
JOIN pathdiv.run r USING (run_id);
COMMENT ON VIEW pathdiv.layer_path IS 'A layer of the paths: a row per path, repeats included. Filter it by run_id.';
COMMENT ON COLUMN pathdiv.layer_path.id IS 'A unique and stable key, for GIS programs.';
COMMENT ON COLUMN pathdiv.layer_path.run_id IS 'The run.';
COMMENT ON COLUMN pathdiv.layer_path.method IS 'The method that found it.';
COMMENT ON COLUMN pathdiv.layer_path.path_index IS 'Its place in the order found, from 1.';
COMMENT ON COLUMN pathdiv.layer_path.name IS 'For an alternative, a name from its distinctive roads.';
COMMENT ON COLUMN pathdiv.layer_path.cost IS 'Cost without penalties or noise, in the network''s cost unit.';
COMMENT ON COLUMN pathdiv.layer_path.stretch IS 'Cost ÷ shortest cost (no unit); NULL if the shortest cost is 0.';
COMMENT ON COLUMN pathdiv.layer_path.length_m IS 'Geodesic length in metres.';
COMMENT ON COLUMN pathdiv.layer_path.geom IS 'The line in the direction of travel, in WGS 84.';

CREATE OR REPLACE VIEW pathdiv.layer_shortest_path AS
SELECT p.id, r.run_id, p.method, p.path_index, p.cost, p.length_m, p.geom
FROM pathdiv.run r, LATERAL (
    SELECT * FROM pathdiv.layer_path p
    WHERE p.run_id = r.run_id AND p.path_index = (
        SELECT min(c.path_index) FROM pathdiv.path c
        WHERE c.run_id = r.run_id AND c.cost <= r.shortest_cost * (1 + 1e-12))
    OFFSET 0
) AS p;
COMMENT ON VIEW pathdiv.layer_shortest_path IS 'A layer of each run''s shortest path. A run of a balance, or of paths made elsewhere, may lack one.';
COMMENT ON COLUMN pathdiv.layer_shortest_path.id IS 'A unique and stable key, for GIS programs.';
COMMENT ON COLUMN pathdiv.layer_shortest_path.run_id IS 'The run.';
COMMENT ON COLUMN pathdiv.layer_shortest_path.method IS 'The method that found it.';
COMMENT ON COLUMN pathdiv.layer_shortest_path.path_index IS 'Its first place among the run''s paths, from 1.';
COMMENT ON COLUMN pathdiv.layer_shortest_path.cost IS 'Cost without penalties or noise, in the network''s cost unit.';
COMMENT ON COLUMN pathdiv.layer_shortest_path.length_m IS 'Geodesic length in metres.';
COMMENT ON COLUMN pathdiv.layer_shortest_path.geom IS 'The line in the direction of travel, in WGS 84.';

CREATE OR REPLACE VIEW pathdiv.layer_endpoint AS
SELECT
    pathdiv._feature_id(r.run_id, stop.n) AS id, r.run_id,
    CASE stop.n WHEN 1 THEN 'start' WHEN cardinality(r.waypoints) + 2 THEN 'end' ELSE 'waypoint' END AS role,
    v.vertex_id,
    CASE stop.n WHEN 1 THEN r.source_snap_m WHEN cardinality(r.waypoints) + 2 THEN r.target_snap_m END AS snap_m,
    CASE WHEN r.stop_edges[stop.n] IS NULL THEN v.geom ELSE (
        SELECT ST_EndPoint(pathdiv._cut(e.geom, 0, r.stop_fractions[stop.n])) FROM pathdiv.edge e
        WHERE (e.network_id, e.edge_id) = (r.network_id, r.stop_edges[stop.n])
    ) END::geometry(Point, 4326) AS geom
FROM pathdiv.run r
CROSS JOIN LATERAL unnest(r.source || r.waypoints || r.target) WITH ORDINALITY AS stop (vertex_id, n)
JOIN pathdiv.vertex v ON (v.network_id, v.vertex_id) = (r.network_id, stop.vertex_id);
COMMENT ON VIEW pathdiv.layer_endpoint IS 'A layer of each run''s start, waypoints and end. Filter it by run_id.';
COMMENT ON COLUMN pathdiv.layer_endpoint.id IS 'A unique and stable key, for GIS programs. It rises along the trip.';
COMMENT ON COLUMN pathdiv.layer_endpoint.run_id IS 'The run.';
COMMENT ON COLUMN pathdiv.layer_endpoint.role IS 'start, waypoint or end.';
COMMENT ON COLUMN pathdiv.layer_endpoint.vertex_id IS 'The vertex; for a stop part-way along an edge, its nearer end.';
COMMENT ON COLUMN pathdiv.layer_endpoint.snap_m IS 'Metres from the given point to the stop; NULL for a waypoint, or if a vertex was given.';
COMMENT ON COLUMN pathdiv.layer_endpoint.geom IS 'Where the stop is, in WGS 84.';

-- The SET keeps this from being inlined, so that ROWS counts. Before a new run is analysed the planner
-- would expect one row, and search the spatial index again for each of the thousand that come.
CREATE OR REPLACE FUNCTION pathdiv._load_features(owner_id integer)
RETURNS TABLE (
    id bigint, edge_id bigint, forward boolean, from_fraction double precision, to_fraction double precision,
    load integer, share double precision, cost double precision
) LANGUAGE sql STABLE ROWS 1000 SET jit = off
BEGIN ATOMIC
    SELECT pathdiv._feature_id(owner_id, row_number() OVER (ORDER BY d.edge_id, d.forward, l.from_fraction)),
        d.edge_id, d.forward, l.from_fraction, l.to_fraction, l.load, l.load::double precision / last, l.cost
    FROM pathdiv._first_paths(owner_id, NULL) AS last, pathdiv._piece_loads(owner_id, last) l,
        LATERAL (SELECT pathdiv.link_edge(l.link), pathdiv.link_forward(l.link)) AS d (edge_id, forward);
END;

-- Runs from junction to junction come apart from the others, so that a filter by extent goes to the edges.
CREATE OR REPLACE VIEW pathdiv.layer_edge_load AS
SELECT
    id, run_id, edge_id, forward, CASE WHEN forward THEN source ELSE target END AS source,
    CASE WHEN forward THEN target ELSE source END AS target, load, share, cost, length_m, name, class, geom
FROM (
    SELECT l.*, r.run_id, e.source, e.target, e.name, e.class, e.length_m, e.geom
    FROM pathdiv.run r, pathdiv._load_features(r.run_id) l, pathdiv.edge e
    WHERE r.stop_edges IS NULL AND (e.network_id, e.edge_id) = (r.network_id, l.edge_id)
    UNION ALL
    SELECT l.*, r.run_id, e.source, e.target, e.name, e.class, part.length_m,
        CASE WHEN l.forward THEN part.geom ELSE ST_Reverse(part.geom) END::geometry(LineString, 4326)
    FROM pathdiv.run r, pathdiv._load_features(r.run_id) l, pathdiv.edge e,
        pathdiv._driven(e.geom, e.length_m, l.forward, l.from_fraction, l.to_fraction) AS part
    WHERE r.stop_edges IS NOT NULL AND (e.network_id, e.edge_id) = (r.network_id, l.edge_id)
) AS feature;
COMMENT ON VIEW pathdiv.layer_edge_load IS 'A layer of pathdiv.edge_load: a row per run, used edge and direction. Filter it by run_id.';
COMMENT ON COLUMN pathdiv.layer_edge_load.id IS 'A unique and stable key, for GIS programs.';
COMMENT ON COLUMN pathdiv.layer_edge_load.run_id IS 'The run.';
COMMENT ON COLUMN pathdiv.layer_edge_load.edge_id IS 'The edge, in the run''s network.';
COMMENT ON COLUMN pathdiv.layer_edge_load.forward IS 'True if driven along the geometry, false if against it.';
COMMENT ON COLUMN pathdiv.layer_edge_load.source IS 'The vertex where the paths enter it.';
COMMENT ON COLUMN pathdiv.layer_edge_load.target IS 'The vertex where the paths leave it.';
COMMENT ON COLUMN pathdiv.layer_edge_load.load IS 'Number of paths that use it.';
COMMENT ON COLUMN pathdiv.layer_edge_load.share IS 'Load ÷ the number of paths (no unit), above 0 and up to 1.';
COMMENT ON COLUMN pathdiv.layer_edge_load.cost IS 'Its cost in this direction without penalties or noise, in the network''s cost unit.';
COMMENT ON COLUMN pathdiv.layer_edge_load.length_m IS 'Geodesic length in metres.';
COMMENT ON COLUMN pathdiv.layer_edge_load.name IS 'The road''s name, or else its number.';
COMMENT ON COLUMN pathdiv.layer_edge_load.class IS 'The kind of road: for OSM, the highway tag.';
COMMENT ON COLUMN pathdiv.layer_edge_load.geom IS 'The driven part of the edge''s line in WGS 84, as drawn; see forward.';
