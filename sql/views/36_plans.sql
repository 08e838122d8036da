-- The results of plans, which are batches: batch_status and batch_edge_load hold them too.

CREATE OR REPLACE VIEW pathdiv.plan_routes AS
SELECT p.id, p.batch_id, p.trip_index, p.trip_id, p.run_id, r.depart_s, r.arrive_s, p.cost, p.length_m, p.stretch,
    p.attributes, p.geom
FROM pathdiv.batch_paths p JOIN pathdiv.run r USING (run_id)
WHERE r.depart_s IS NOT NULL;
COMMENT ON VIEW pathdiv.plan_routes IS 'A layer of each plan''s routes: a row per vehicle. The steps are in pathdiv.path_edge.';
COMMENT ON COLUMN pathdiv.plan_routes.id IS 'A unique and stable key, for GIS programs.';
COMMENT ON COLUMN pathdiv.plan_routes.batch_id IS 'The plan.';
COMMENT ON COLUMN pathdiv.plan_routes.trip_index IS 'The vehicle''s place in the order of departure, from 1.';
COMMENT ON COLUMN pathdiv.plan_routes.trip_id IS 'The user''s id of the trip; the vehicles of one row share it.';
COMMENT ON COLUMN pathdiv.plan_routes.run_id IS 'The run that holds the route.';
COMMENT ON COLUMN pathdiv.plan_routes.depart_s IS 'When it leaves, in seconds after midnight.';
COMMENT ON COLUMN pathdiv.plan_routes.arrive_s IS 'When it is expected to arrive, in seconds after midnight.';
COMMENT ON COLUMN pathdiv.plan_routes.cost IS 'Cost on empty roads, in the network''s cost unit.';
COMMENT ON COLUMN pathdiv.plan_routes.length_m IS 'Geodesic length in metres.';
COMMENT ON COLUMN pathdiv.plan_routes.stretch IS 'Cost ÷ that of the fastest route on empty roads (no unit); NULL if that is 0.';
COMMENT ON COLUMN pathdiv.plan_routes.attributes IS 'The user''s other columns by name.';
COMMENT ON COLUMN pathdiv.plan_routes.geom IS 'The line in the direction of travel, in WGS 84.';

CREATE OR REPLACE VIEW pathdiv.plan_flows AS
-- A year has fewer than 2^16 quarters of an hour, and a network fewer than 2^24 links.
SELECT (q.batch_id::bigint << 40) + (q.quarter::bigint << 24) + f.place AS id, q.batch_id, e.edge_id,
    f.link & 1 = 0 AS forward, q.quarter * 900 AS begin_s, t.begins_at, t.begins_at + interval '15 minutes' AS ends_at,
    f.vehicles, f.vehicles * 4 AS flow, f.vehicles * 4 / f.capacity::float8 AS volume_capacity, e.name, e.class, e.geom
FROM pathdiv._plan_quarter q
JOIN pathdiv.batch b USING (batch_id)
CROSS JOIN LATERAL (SELECT coalesce(b.day, (b.created_at AT TIME ZONE 'UTC')::date) + q.quarter * interval '15 minutes') t (begins_at)
CROSS JOIN unnest(q.links, q.vehicles, q.capacities) WITH ORDINALITY AS f (link, vehicles, capacity, place)
JOIN pathdiv.edge e ON (e.network_id, e.edge_id) = (b.network_id, f.link >> 1);
COMMENT ON VIEW pathdiv.plan_flows IS 'A layer of each plan''s expected traffic: a row per edge, direction and quarter of an hour that has any.';
COMMENT ON COLUMN pathdiv.plan_flows.id IS 'A unique and stable key, for GIS programs.';
COMMENT ON COLUMN pathdiv.plan_flows.batch_id IS 'The plan.';
COMMENT ON COLUMN pathdiv.plan_flows.edge_id IS 'The edge, in the plan''s network.';
COMMENT ON COLUMN pathdiv.plan_flows.forward IS 'True if driven along the geometry, false if against it.';
COMMENT ON COLUMN pathdiv.plan_flows.begin_s IS 'When the quarter begins, in seconds after midnight.';
COMMENT ON COLUMN pathdiv.plan_flows.begins_at IS 'The same by the trips'' own clock: on their day, or else on the day that the plan was made.';
COMMENT ON COLUMN pathdiv.plan_flows.ends_at IS 'A quarter of an hour later.';
COMMENT ON COLUMN pathdiv.plan_flows.vehicles IS 'Number of the plan''s vehicles that are expected to enter the edge, or start on it.';
COMMENT ON COLUMN pathdiv.plan_flows.flow IS 'The same in vehicles an hour.';
COMMENT ON COLUMN pathdiv.plan_flows.volume_capacity IS 'Flow ÷ the capacity that the junction at its end allows (no unit).';
COMMENT ON COLUMN pathdiv.plan_flows.name IS 'The road''s name, or else its number.';
COMMENT ON COLUMN pathdiv.plan_flows.class IS 'The kind of road: for OSM, the highway tag.';
COMMENT ON COLUMN pathdiv.plan_flows.geom IS 'The edge''s line in WGS 84, as drawn; see forward.';
