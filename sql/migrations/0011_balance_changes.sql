-- Balances with closures, the user's own costs, and traffic that is there already.

ALTER TABLE pathdiv.balance
    ADD changed_links bigint[] NOT NULL DEFAULT '{}',
    ADD changed_costs double precision[] NOT NULL DEFAULT '{}';
COMMENT ON COLUMN pathdiv.balance.changed_links IS 'The directed edges that were closed or given another cost for all its trips. Its runs do not repeat them.';
COMMENT ON COLUMN pathdiv.balance.changed_costs IS 'Their costs in the network''s cost unit; -1 if closed.';
COMMENT ON COLUMN pathdiv.balance.total_travel_time IS 'Sum of trips × travel time over the routes, with delays at junctions, in the network''s cost unit × trips.';

ALTER TABLE pathdiv._balance_edge
    ADD cost double precision,  -- NULL where it is the edge's own
    ADD background double precision NOT NULL DEFAULT 0;
