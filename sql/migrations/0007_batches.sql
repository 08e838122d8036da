-- Batches: a user's table of trips, each routed as one run.
--
-- A batch and its trips are stored first, and then the runs, a chunk at a time.

CREATE TABLE pathdiv.batch (
    batch_id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    network_id integer NOT NULL REFERENCES pathdiv.network ON DELETE CASCADE,
    method text NOT NULL,
    parameters jsonb NOT NULL DEFAULT '{}',
    options jsonb NOT NULL DEFAULT '{}',
    k integer NOT NULL CHECK (k >= 1),
    seed bigint NOT NULL,
    engine text NOT NULL,
    changed_links bigint[] NOT NULL DEFAULT '{}',
    changed_costs double precision[] NOT NULL DEFAULT '{}',
    trip_count integer NOT NULL,
    finished boolean NOT NULL DEFAULT false,
    created_at timestamptz NOT NULL DEFAULT now()
);
COMMENT ON TABLE pathdiv.batch IS 'A table of trips that was routed with one method.';
COMMENT ON COLUMN pathdiv.batch.batch_id IS 'Key.';
COMMENT ON COLUMN pathdiv.batch.network_id IS 'The network that was routed on.';
COMMENT ON COLUMN pathdiv.batch.method IS 'The method that found the paths.';
COMMENT ON COLUMN pathdiv.batch.parameters IS 'The method''s parameters by name.';
COMMENT ON COLUMN pathdiv.batch.options IS 'The other settings that were in force, by name.';
COMMENT ON COLUMN pathdiv.batch.k IS 'Number of paths asked for each trip.';
COMMENT ON COLUMN pathdiv.batch.seed IS 'Decides the seed of each trip; as given or as picked.';
COMMENT ON COLUMN pathdiv.batch.engine IS 'pgrouting or memory.';
COMMENT ON COLUMN pathdiv.batch.changed_links IS 'The directed edges that were closed or given another cost for all its trips. Its runs do not repeat them.';
COMMENT ON COLUMN pathdiv.batch.changed_costs IS 'Their costs in the network''s cost unit; -1 if closed.';
COMMENT ON COLUMN pathdiv.batch.trip_count IS 'Number of rows in the table of trips.';
COMMENT ON COLUMN pathdiv.batch.finished IS 'Whether every trip is routed, or known to have no route.';
COMMENT ON COLUMN pathdiv.batch.created_at IS 'When it was started.';

-- No foreign key, for speed: a trigger on pathdiv.batch deletes these rows.
CREATE TABLE pathdiv.batch_trip (
    batch_id integer NOT NULL,
    trip_index integer NOT NULL,
    run_id integer,
    trips double precision NOT NULL,
    trip_id text,
    attributes jsonb NOT NULL,
    reason text,
    PRIMARY KEY (batch_id, trip_index),
    CHECK ((run_id IS NULL) <> (reason IS NULL))
);
COMMENT ON TABLE pathdiv.batch_trip IS 'One row of a batch''s table of trips.';
COMMENT ON COLUMN pathdiv.batch_trip.batch_id IS 'The batch that it belongs to.';
COMMENT ON COLUMN pathdiv.batch_trip.trip_index IS 'Its place among the data rows, from 1.';
COMMENT ON COLUMN pathdiv.batch_trip.run_id IS 'The run with its paths; NULL if it has no route. The id is set aside before the run is stored.';
COMMENT ON COLUMN pathdiv.batch_trip.trips IS 'Number of trips that the row stands for.';
COMMENT ON COLUMN pathdiv.batch_trip.trip_id IS 'The user''s id, else its trip_index.';
COMMENT ON COLUMN pathdiv.batch_trip.attributes IS 'The user''s other columns by name.';
COMMENT ON COLUMN pathdiv.batch_trip.reason IS 'Why it has no route; NULL if it has, or has not been tried.';

-- The ids and the user's columns once more, as Parquet, which keeps the types that JSON lacks.
-- Results are read back in these parts.
CREATE TABLE pathdiv._batch_part (
    batch_id integer NOT NULL REFERENCES pathdiv.batch ON DELETE CASCADE,
    first_index integer NOT NULL,
    rows bytea NOT NULL,
    PRIMARY KEY (batch_id, first_index)
);

-- A hash of the request, by which an interrupted batch is found again. It goes once that is finished.
CREATE TABLE pathdiv._batch_request (
    batch_id integer PRIMARY KEY REFERENCES pathdiv.batch ON DELETE CASCADE,
    fingerprint text NOT NULL
);

-- Behind the view batch_edge_load; added up once, as the batch finishes.
CREATE TABLE pathdiv._batch_edge (
    id bigint GENERATED ALWAYS AS IDENTITY,
    edge_id bigint NOT NULL,
    batch_id integer NOT NULL,
    forward boolean NOT NULL,
    load double precision NOT NULL,
    share double precision NOT NULL,
    PRIMARY KEY (batch_id, edge_id, forward)
);

ALTER TABLE pathdiv.run
    ADD batch_id integer REFERENCES pathdiv.batch ON DELETE CASCADE,
    ADD distinct_only boolean NOT NULL DEFAULT false,
    ADD max_stretch double precision;
CREATE INDEX run_batch ON pathdiv.run (batch_id) WHERE batch_id IS NOT NULL;
COMMENT ON COLUMN pathdiv.run.batch_id IS 'The batch that it holds one trip''s paths of, if any.';
COMMENT ON COLUMN pathdiv.run.distinct_only IS 'True if a path that was found again was left out.';
COMMENT ON COLUMN pathdiv.run.max_stretch IS 'Paths above this many times the shortest cost were left out (no unit); NULL if none were.';

ALTER TABLE pathdiv.path ADD path_size double precision, ADD probability double precision;
COMMENT ON COLUMN pathdiv.path.path_size IS 'In a batch, how much of the path is its own among the trip''s distinct paths (no unit): 1 if it shares nothing.';
COMMENT ON COLUMN pathdiv.path.probability IS 'In a batch, the share of the trip''s drivers who take it, by path-size logit (no unit). Repeats divide their path''s share.';
