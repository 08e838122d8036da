-- Balances: many trips assigned to routes at once. Each pair's routes are one run.

CREATE TABLE pathdiv.balance (
    balance_id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    network_id integer NOT NULL REFERENCES pathdiv.network,
    objective text NOT NULL CHECK (objective IN ('system', 'user', 'even')),
    parameters jsonb NOT NULL DEFAULT '{}',
    engine text NOT NULL,
    pairs integer NOT NULL,
    routed_trips double precision NOT NULL,
    unrouted_trips double precision NOT NULL,
    total_travel_time double precision NOT NULL,
    total_travel_time_before double precision NOT NULL,
    lower_bound double precision,
    gap double precision NOT NULL,
    converged boolean,
    rounds integer NOT NULL,
    round_gaps double precision[] NOT NULL,
    round_totals double precision[] NOT NULL,
    created_at timestamptz NOT NULL DEFAULT now()
);
COMMENT ON TABLE pathdiv.balance IS 'A table of trips spread over routes under congestion, and how well that worked.';
COMMENT ON COLUMN pathdiv.balance.balance_id IS 'Key.';
COMMENT ON COLUMN pathdiv.balance.network_id IS 'The network that was routed on.';
COMMENT ON COLUMN pathdiv.balance.objective IS 'system (least total time), user (equilibrium) or even (an even split over a strategy''s paths).';
COMMENT ON COLUMN pathdiv.balance.parameters IS 'The settings that were in force, by name.';
COMMENT ON COLUMN pathdiv.balance.engine IS 'pgrouting or memory.';
COMMENT ON COLUMN pathdiv.balance.pairs IS 'Number of distinct pairs of origin and destination that were routed.';
COMMENT ON COLUMN pathdiv.balance.routed_trips IS 'Number of trips on the routes.';
COMMENT ON COLUMN pathdiv.balance.unrouted_trips IS 'Number of trips left out: see pathdiv.balance_unrouted.';
COMMENT ON COLUMN pathdiv.balance.total_travel_time IS 'Sum of flow × travel time over the edges, in the network''s cost unit × trips.';
COMMENT ON COLUMN pathdiv.balance.total_travel_time_before IS 'The same with everyone on the free-flow shortest path.';
COMMENT ON COLUMN pathdiv.balance.lower_bound IS 'A proven floor on the total travel time of any assignment within the stretch limit, in the same unit; NULL for objective user.';
COMMENT ON COLUMN pathdiv.balance.gap IS 'Relative gap (no unit): the share of the total cost that trips pay above their pair''s cheapest route. Cost is time for objective user, else marginal time.';
COMMENT ON COLUMN pathdiv.balance.converged IS 'Whether the gap came down to the one asked for; NULL for an even split.';
COMMENT ON COLUMN pathdiv.balance.rounds IS 'Number of rounds of searches at congested costs.';
COMMENT ON COLUMN pathdiv.balance.round_gaps IS 'The relative gap in each round (no unit).';
COMMENT ON COLUMN pathdiv.balance.round_totals IS 'The total travel time in each round, in the network''s cost unit × trips.';
COMMENT ON COLUMN pathdiv.balance.created_at IS 'When it was stored.';

ALTER TABLE pathdiv.run ADD COLUMN balance_id integer REFERENCES pathdiv.balance ON DELETE CASCADE;
CREATE INDEX run_balance ON pathdiv.run (balance_id) WHERE balance_id IS NOT NULL;
COMMENT ON COLUMN pathdiv.run.balance_id IS 'The balance that it holds one pair''s routes of, if any.';

-- Behind the view balance_routes.
CREATE TABLE pathdiv._balance_route (
    run_id integer NOT NULL,
    path_index integer NOT NULL,
    trips double precision NOT NULL CHECK (trips > 0),
    travel_time double precision NOT NULL,
    PRIMARY KEY (run_id, path_index),
    FOREIGN KEY (run_id, path_index) REFERENCES pathdiv.path ON DELETE CASCADE
);

-- Behind the view balance_flows. No foreign key, for speed: a trigger on pathdiv.balance deletes these rows.
CREATE TABLE pathdiv._balance_edge (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    edge_id bigint NOT NULL,
    balance_id integer NOT NULL,
    forward boolean NOT NULL,
    capacity double precision NOT NULL,
    flow double precision NOT NULL,
    travel_time double precision NOT NULL,
    flow_before double precision NOT NULL,
    travel_time_before double precision NOT NULL,
    UNIQUE (balance_id, edge_id, forward)
);

CREATE TABLE pathdiv.balance_unrouted (
    balance_id integer NOT NULL REFERENCES pathdiv.balance ON DELETE CASCADE,
    demand_row integer NOT NULL,
    origin text NOT NULL,
    destination text NOT NULL,
    trips double precision NOT NULL,
    reason text NOT NULL,
    PRIMARY KEY (balance_id, demand_row)
);
COMMENT ON TABLE pathdiv.balance_unrouted IS 'A row of the demand whose trips could not be routed.';
COMMENT ON COLUMN pathdiv.balance_unrouted.balance_id IS 'The balance that it belongs to.';
COMMENT ON COLUMN pathdiv.balance_unrouted.demand_row IS 'Its place among the data rows of the demand, from 1.';
COMMENT ON COLUMN pathdiv.balance_unrouted.origin IS 'The origin as given: a vertex id, or LON,LAT.';
COMMENT ON COLUMN pathdiv.balance_unrouted.destination IS 'The destination as given: a vertex id, or LON,LAT.';
COMMENT ON COLUMN pathdiv.balance_unrouted.trips IS 'Number of trips.';
COMMENT ON COLUMN pathdiv.balance_unrouted.reason IS 'Why they were left out.';
