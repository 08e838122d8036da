-- Results: a run has paths, and a path has edges.

CREATE TABLE pathdiv.run (
    run_id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    network_id integer NOT NULL REFERENCES pathdiv.network,
    method text NOT NULL,
    parameters jsonb NOT NULL DEFAULT '{}',
    k integer NOT NULL CHECK (k >= 1),
    seed bigint,
    source bigint NOT NULL,
    target bigint NOT NULL,
    waypoints bigint[] NOT NULL DEFAULT '{}',
    source_snap_m double precision,
    target_snap_m double precision,
    changed_links bigint[] NOT NULL DEFAULT '{}',
    changed_costs double precision[] NOT NULL DEFAULT '{}',
    shortest_cost double precision NOT NULL,
    ceiling_reached boolean NOT NULL DEFAULT false,
    engine text,
    pruned boolean,
    note text,
    created_at timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX run_network ON pathdiv.run (network_id);
COMMENT ON TABLE pathdiv.run IS 'The paths that one method found for one trip, and all that is needed to repeat it.';
COMMENT ON COLUMN pathdiv.run.run_id IS 'Key.';
COMMENT ON COLUMN pathdiv.run.network_id IS 'The network that was routed on.';
COMMENT ON COLUMN pathdiv.run.method IS 'pp, pp-inf, gr, pr, ksp, alternatives, or the name of a user''s own strategy.';
COMMENT ON COLUMN pathdiv.run.parameters IS 'The method''s parameters by name.';
COMMENT ON COLUMN pathdiv.run.k IS 'Number of paths asked for.';
COMMENT ON COLUMN pathdiv.run.seed IS 'The seed of the noise, as given or as picked.';
COMMENT ON COLUMN pathdiv.run.source IS 'The vertex where the trip starts.';
COMMENT ON COLUMN pathdiv.run.target IS 'The vertex where the trip ends.';
COMMENT ON COLUMN pathdiv.run.waypoints IS 'The vertices that every path visits on the way, in order.';
COMMENT ON COLUMN pathdiv.run.source_snap_m IS 'Metres from the given point to the source vertex; NULL if a vertex was given.';
COMMENT ON COLUMN pathdiv.run.target_snap_m IS 'Metres from the given point to the target vertex; NULL if a vertex was given.';
COMMENT ON COLUMN pathdiv.run.changed_links IS 'The directed edges that were closed or given another cost for this run: see pathdiv.link().';
COMMENT ON COLUMN pathdiv.run.changed_costs IS 'Their costs for this run in the network''s cost unit; -1 if closed.';
COMMENT ON COLUMN pathdiv.run.shortest_cost IS 'Cost of the shortest path in the network''s cost unit.';
COMMENT ON COLUMN pathdiv.run.ceiling_reached IS 'Whether a penalty was capped at 10^9 times the shortest cost.';
COMMENT ON COLUMN pathdiv.run.engine IS 'pgrouting or memory; NULL for paths made elsewhere.';
COMMENT ON COLUMN pathdiv.run.pruned IS 'Whether searches left out roads that could not matter.';
COMMENT ON COLUMN pathdiv.run.note IS 'Why there are fewer than k paths.';
COMMENT ON COLUMN pathdiv.run.created_at IS 'When it was stored.';

CREATE TABLE pathdiv.path (
    run_id integer NOT NULL REFERENCES pathdiv.run ON DELETE CASCADE,
    path_index integer NOT NULL CHECK (path_index >= 1),
    cost double precision NOT NULL,
    name text,
    PRIMARY KEY (run_id, path_index)
);
COMMENT ON TABLE pathdiv.path IS 'One path of a run. A path that was found again is stored again.';
COMMENT ON COLUMN pathdiv.path.run_id IS 'The run that it belongs to.';
COMMENT ON COLUMN pathdiv.path.path_index IS 'Its place in the order found, from 1.';
COMMENT ON COLUMN pathdiv.path.cost IS 'Cost without penalties or noise, in the network''s cost unit.';
COMMENT ON COLUMN pathdiv.path.name IS 'For an alternative route, the roads that set it apart, such as "via K Street".';

-- No foreign key, for speed: a trigger on pathdiv.path deletes these rows.
CREATE TABLE pathdiv.path_edge (
    run_id integer NOT NULL,
    path_index integer NOT NULL,
    seq integer NOT NULL,
    forward boolean NOT NULL,
    edge_id bigint NOT NULL,
    cost double precision NOT NULL,
    PRIMARY KEY (run_id, path_index, seq)
);
COMMENT ON TABLE pathdiv.path_edge IS 'One step of a path. Every metric is an aggregate over this table.';
COMMENT ON COLUMN pathdiv.path_edge.run_id IS 'The run that it belongs to.';
COMMENT ON COLUMN pathdiv.path_edge.path_index IS 'The path that it belongs to.';
COMMENT ON COLUMN pathdiv.path_edge.seq IS 'Its place along the path, from 1.';
COMMENT ON COLUMN pathdiv.path_edge.forward IS 'True if driven from the edge''s source to its target.';
COMMENT ON COLUMN pathdiv.path_edge.edge_id IS 'The edge, in the run''s network.';
COMMENT ON COLUMN pathdiv.path_edge.cost IS 'Cost without penalties or noise, in the network''s cost unit.';
