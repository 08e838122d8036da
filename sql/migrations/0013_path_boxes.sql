-- A box around each path, from which the spatial index of layer_path is filled quickly.

ALTER TABLE pathdiv.path
    ADD west double precision, ADD south double precision, ADD east double precision, ADD north double precision;
COMMENT ON COLUMN pathdiv.path.west IS 'The least longitude of its edges in WGS 84; NULL without geometry, and for a path stored from SQL or by an earlier release.';
COMMENT ON COLUMN pathdiv.path.south IS 'Likewise the least latitude in WGS 84.';
COMMENT ON COLUMN pathdiv.path.east IS 'Likewise the greatest longitude in WGS 84.';
COMMENT ON COLUMN pathdiv.path.north IS 'Likewise the greatest latitude in WGS 84.';

CREATE INDEX batch_trip_run ON pathdiv.batch_trip (run_id);
