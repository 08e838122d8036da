-- Studies: many methods on many pairs.
--
-- A study and its plan are stored first, and then the runs of one pair at a time. No flag says
-- that it is finished: the view pathdiv.study_status counts what is there.

CREATE TABLE pathdiv.study (
    study_id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    network_id integer NOT NULL REFERENCES pathdiv.network ON DELETE CASCADE,
    k integer NOT NULL CHECK (k >= 1),
    growth_k integer NOT NULL CHECK (growth_k >= k),
    seed bigint NOT NULL,
    seed_picked boolean NOT NULL,
    random_pairs boolean NOT NULL,
    built_in boolean NOT NULL,
    engine text NOT NULL,
    fingerprint text NOT NULL,
    versions jsonb NOT NULL DEFAULT '{}',
    created_at timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX study_network ON pathdiv.study (network_id, fingerprint);
COMMENT ON TABLE pathdiv.study IS 'A comparison of methods over many pairs of places.';
COMMENT ON COLUMN pathdiv.study.study_id IS 'Key.';
COMMENT ON COLUMN pathdiv.study.network_id IS 'The network that was routed on.';
COMMENT ON COLUMN pathdiv.study.k IS 'Number of paths of each run that the methods are compared on.';
COMMENT ON COLUMN pathdiv.study.growth_k IS 'Number of paths asked of each run, for the growth curves; at least k.';
COMMENT ON COLUMN pathdiv.study.seed IS 'Decides the random pairs and the seed of each pair.';
COMMENT ON COLUMN pathdiv.study.seed_picked IS 'True if the user gave no seed.';
COMMENT ON COLUMN pathdiv.study.random_pairs IS 'True if the pairs were drawn from the seed, false if they were given.';
COMMENT ON COLUMN pathdiv.study.built_in IS 'False if any of its strategies is a user''s own class.';
COMMENT ON COLUMN pathdiv.study.engine IS 'pgrouting or memory.';
COMMENT ON COLUMN pathdiv.study.fingerprint IS 'A hash of the request without its seed, by which an interrupted study is found again.';
COMMENT ON COLUMN pathdiv.study.versions IS 'The version of each tool that took part in routing.';
COMMENT ON COLUMN pathdiv.study.created_at IS 'When it was started.';

CREATE TABLE pathdiv.study_method (
    study_id integer NOT NULL REFERENCES pathdiv.study ON DELETE CASCADE,
    method_index integer NOT NULL CHECK (method_index >= 1),
    label text NOT NULL,
    method text NOT NULL,
    parameter double precision,
    parameters jsonb NOT NULL DEFAULT '{}',
    PRIMARY KEY (study_id, method_index),
    UNIQUE (study_id, label)
);
COMMENT ON TABLE pathdiv.study_method IS 'One of the methods that a study compares, with its settings.';
COMMENT ON COLUMN pathdiv.study_method.study_id IS 'The study that it belongs to.';
COMMENT ON COLUMN pathdiv.study_method.method_index IS 'Its place among the study''s methods, from 1.';
COMMENT ON COLUMN pathdiv.study_method.label IS 'Its name in tables and figures, such as pp p=0.03; unique in the study.';
COMMENT ON COLUMN pathdiv.study_method.method IS 'pp, pp-inf, gr, pr, ksp, or the name of a user''s own strategy.';
COMMENT ON COLUMN pathdiv.study_method.parameter IS 'Its first numeric parameter: p for pp, delta for gr and pr (no unit).';
COMMENT ON COLUMN pathdiv.study_method.parameters IS 'All its parameters by name.';

CREATE TABLE pathdiv.study_pair (
    study_id integer NOT NULL REFERENCES pathdiv.study ON DELETE CASCADE,
    pair_index integer NOT NULL CHECK (pair_index >= 1),
    source bigint,
    target bigint,
    source_snap_m double precision,
    target_snap_m double precision,
    seed bigint,
    run_ids integer[] NOT NULL,
    routing_s double precision,
    failure text,
    PRIMARY KEY (study_id, pair_index),
    CHECK (failure IS NOT NULL OR (source, target, seed) IS NOT NULL)
);
COMMENT ON TABLE pathdiv.study_pair IS 'One of the trips that a study routes with every method.';
COMMENT ON COLUMN pathdiv.study_pair.study_id IS 'The study that it belongs to.';
COMMENT ON COLUMN pathdiv.study_pair.pair_index IS 'Its place among the pairs as drawn or given, from 1.';
COMMENT ON COLUMN pathdiv.study_pair.source IS 'The vertex where it starts; NULL if the place was not found.';
COMMENT ON COLUMN pathdiv.study_pair.target IS 'The vertex where it ends; NULL if the place was not found.';
COMMENT ON COLUMN pathdiv.study_pair.source_snap_m IS 'Metres from the given point to the source vertex; NULL if no point was given.';
COMMENT ON COLUMN pathdiv.study_pair.target_snap_m IS 'Metres from the given point to the target vertex; NULL if no point was given.';
COMMENT ON COLUMN pathdiv.study_pair.seed IS 'The seed of its runs, derived from the study''s seed and the two vertices.';
COMMENT ON COLUMN pathdiv.study_pair.run_ids IS 'The run_id set aside for each method, so that ids do not depend on the order of work.';
COMMENT ON COLUMN pathdiv.study_pair.routing_s IS 'Seconds that its searches took, over all methods; NULL until it is routed.';
COMMENT ON COLUMN pathdiv.study_pair.failure IS 'Why it has no routes; NULL if it has, or has not been tried.';

ALTER TABLE pathdiv.run
    ADD study_id integer,
    ADD pair_index integer,
    ADD method_index integer,
    ADD FOREIGN KEY (study_id, pair_index) REFERENCES pathdiv.study_pair MATCH FULL ON DELETE CASCADE,
    ADD FOREIGN KEY (study_id, method_index) REFERENCES pathdiv.study_method MATCH FULL ON DELETE CASCADE;
CREATE UNIQUE INDEX run_study ON pathdiv.run (study_id, pair_index, method_index) WHERE study_id IS NOT NULL;
COMMENT ON COLUMN pathdiv.run.study_id IS 'The study that it is part of, if any.';
COMMENT ON COLUMN pathdiv.run.pair_index IS 'Its pair in that study.';
COMMENT ON COLUMN pathdiv.run.method_index IS 'Its method in that study.';

-- The metrics of the first k paths of each run of a study, taken once as the run is stored. That
-- shares the work among the jobs, and no later question has to read path_edge again.
CREATE TABLE pathdiv._study_curve (
    run_id integer NOT NULL REFERENCES pathdiv.run ON DELETE CASCADE,
    k integer NOT NULL,
    diversity double precision,
    entropy double precision,
    redundancy double precision,
    mean_cost double precision,
    stretch double precision,
    distinct_paths integer,
    path_cost double precision,
    PRIMARY KEY (run_id, k)
);
