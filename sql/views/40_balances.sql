-- What a balance does to each road, and where it sends each pair.

CREATE OR REPLACE VIEW pathdiv.balance_flows AS
SELECT
    f.id, f.balance_id, b.network_id, f.edge_id, f.forward,
    CASE WHEN f.forward THEN e.source ELSE e.target END AS source,
    CASE WHEN f.forward THEN e.target ELSE e.source END AS target,
    e.name, e.class,
    coalesce(f.cost, CASE WHEN f.forward THEN e.cost ELSE e.reverse_cost END) AS cost,
    f.capacity,
    f.flow, (f.flow + f.background) / f.capacity AS volume_capacity, f.travel_time,
    f.flow_before, (f.flow_before + f.background) / f.capacity AS volume_capacity_before, f.travel_time_before,
    e.geom, f.background
FROM pathdiv._balance_edge f
JOIN pathdiv.balance b USING (balance_id)
JOIN pathdiv.edge e ON (e.network_id, e.edge_id) = (b.network_id, f.edge_id);
COMMENT ON VIEW pathdiv.balance_flows IS 'A layer of each balance''s traffic: a row per edge and direction that carries traffic before or after.';
COMMENT ON COLUMN pathdiv.balance_flows.id IS 'A unique and stable key, for GIS programs.';
COMMENT ON COLUMN pathdiv.balance_flows.balance_id IS 'The balance.';
COMMENT ON COLUMN pathdiv.balance_flows.network_id IS 'Its network.';
COMMENT ON COLUMN pathdiv.balance_flows.edge_id IS 'The edge.';
COMMENT ON COLUMN pathdiv.balance_flows.forward IS 'True if driven along the geometry, false if against it.';
COMMENT ON COLUMN pathdiv.balance_flows.source IS 'The vertex where this direction starts.';
COMMENT ON COLUMN pathdiv.balance_flows.target IS 'The vertex where this direction ends.';
COMMENT ON COLUMN pathdiv.balance_flows.name IS 'The road''s name.';
COMMENT ON COLUMN pathdiv.balance_flows.class IS 'The kind of road.';
COMMENT ON COLUMN pathdiv.balance_flows.cost IS 'Free-flow time in the network''s cost unit.';
COMMENT ON COLUMN pathdiv.balance_flows.capacity IS 'The capacity that was used, in trips.';
COMMENT ON COLUMN pathdiv.balance_flows.flow IS 'Number of trips after balancing. One that drives a part of the edge counts as that part.';
COMMENT ON COLUMN pathdiv.balance_flows.volume_capacity IS '(flow + background) ÷ capacity (no unit).';
COMMENT ON COLUMN pathdiv.balance_flows.travel_time IS 'Time to drive it at that flow, in the network''s cost unit.';
COMMENT ON COLUMN pathdiv.balance_flows.flow_before IS 'Number of trips with everyone on the free-flow shortest path.';
COMMENT ON COLUMN pathdiv.balance_flows.volume_capacity_before IS '(flow_before + background) ÷ capacity (no unit).';
COMMENT ON COLUMN pathdiv.balance_flows.travel_time_before IS 'Time to drive it at that flow, in the network''s cost unit.';
COMMENT ON COLUMN pathdiv.balance_flows.geom IS 'The edge''s line in WGS 84, as drawn; see forward.';
COMMENT ON COLUMN pathdiv.balance_flows.background IS 'The flow that was there already, in trips.';

CREATE OR REPLACE VIEW pathdiv.balance_routes AS
SELECT
    r.balance_id, run_id, path_index, r.source AS origin, r.target AS destination,
    t.trips, t.travel_time, p.cost, p.cost / nullif(r.shortest_cost, 0) AS stretch
FROM pathdiv._balance_route t
JOIN pathdiv.path p USING (run_id, path_index)
JOIN pathdiv.run r USING (run_id);
COMMENT ON VIEW pathdiv.balance_routes IS 'Each pair''s routes in a balance, with their trips. The steps are in pathdiv.path_edge.';
COMMENT ON COLUMN pathdiv.balance_routes.balance_id IS 'The balance.';
COMMENT ON COLUMN pathdiv.balance_routes.run_id IS 'The run that holds the pair''s routes.';
COMMENT ON COLUMN pathdiv.balance_routes.path_index IS 'The path within that run, from 1 in order of free-flow cost.';
COMMENT ON COLUMN pathdiv.balance_routes.origin IS 'The vertex where the trips start.';
COMMENT ON COLUMN pathdiv.balance_routes.destination IS 'The vertex where the trips end.';
COMMENT ON COLUMN pathdiv.balance_routes.trips IS 'Number of trips; may be a fraction.';
COMMENT ON COLUMN pathdiv.balance_routes.travel_time IS 'Time of one trip under the balanced flows, with delays at junctions, in the network''s cost unit.';
COMMENT ON COLUMN pathdiv.balance_routes.cost IS 'Free-flow time in the network''s cost unit.';
COMMENT ON COLUMN pathdiv.balance_routes.stretch IS 'cost ÷ the free-flow cost of the pair''s shortest path (no unit); NULL if that is 0.';
