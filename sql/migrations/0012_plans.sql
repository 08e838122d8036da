-- Plans: batches in which each trip is one vehicle with one route, in order of departure.

ALTER TABLE pathdiv.batch ADD dispatched boolean NOT NULL DEFAULT false, ADD day date, ADD utc_offset_s integer;
COMMENT ON COLUMN pathdiv.batch.dispatched IS 'True for a plan: each trip is one vehicle, and trip_index counts them in order of departure.';
COMMENT ON COLUMN pathdiv.batch.day IS 'In a plan whose times came with dates, the day from whose midnight the seconds count.';
COMMENT ON COLUMN pathdiv.batch.utc_offset_s IS 'The seconds by which that midnight is ahead of UTC; NULL if the times had no zone.';

ALTER TABLE pathdiv.run ADD depart_s double precision, ADD arrive_s double precision;
COMMENT ON COLUMN pathdiv.run.depart_s IS 'In a plan, when the vehicle leaves, in seconds after midnight.';
COMMENT ON COLUMN pathdiv.run.arrive_s IS 'In a plan, when it is expected to arrive, in seconds after midnight.';

-- The places, times, closures and background flows as compressed JSON, so that the same vehicles
-- can be routed by other methods.
CREATE TABLE pathdiv._plan_request (
    batch_id integer PRIMARY KEY REFERENCES pathdiv.batch ON DELETE CASCADE,
    request bytea NOT NULL
);

-- Behind the view plan_flows. A row is a quarter of an hour, with its links in order.
CREATE TABLE pathdiv._plan_quarter (
    batch_id integer NOT NULL REFERENCES pathdiv.batch ON DELETE CASCADE,
    quarter integer NOT NULL,
    links bigint[] NOT NULL,
    vehicles integer[] NOT NULL,
    capacities real[] NOT NULL,
    PRIMARY KEY (batch_id, quarter)
);
