-- Trips that stop part-way along an edge, and delays at junctions.
-- Every new column is NULL or false for what was stored before.

ALTER TABLE pathdiv.run
    ADD stop_edges bigint[],
    ADD stop_fractions double precision[],
    ADD shortest_delay double precision;
COMMENT ON COLUMN pathdiv.run.stop_edges IS 'For a trip from door to door, the edge that each of start, waypoints and end lies on; NULL for a stop at a vertex. Such a stop''s vertex is the nearer end of its edge.';
COMMENT ON COLUMN pathdiv.run.stop_fractions IS 'Where each stop lies on its edge, as a share of the length from the edge''s source (no unit).';
COMMENT ON COLUMN pathdiv.run.shortest_delay IS 'The part of shortest_cost that is delay at junctions, in the network''s cost unit; NULL if there is none.';

ALTER TABLE pathdiv.path_edge
    ADD from_fraction double precision,
    ADD to_fraction double precision,
    ADD delay double precision;
COMMENT ON COLUMN pathdiv.path_edge.cost IS 'Cost of the part that is driven, without delay, penalties or noise, in the network''s cost unit.';
COMMENT ON COLUMN pathdiv.path_edge.from_fraction IS 'Where the driven part begins, as a share of the edge''s length in the direction of travel (no unit); NULL if all of it is driven.';
COMMENT ON COLUMN pathdiv.path_edge.to_fraction IS 'Where the driven part ends, likewise (no unit).';
COMMENT ON COLUMN pathdiv.path_edge.delay IS 'The delay at the junction where the edge is entered, in the network''s cost unit; NULL if there is none. A path costs the sum of cost and delay.';

ALTER TABLE pathdiv._graph ADD has_delays boolean NOT NULL DEFAULT false;

-- For each arc, the delay of entering the link; in a chain, also those on the way.
ALTER TABLE pathdiv._link ADD delays double precision[];
ALTER TABLE pathdiv._chain ADD delays double precision[], ADD reverse_delays double precision[];
