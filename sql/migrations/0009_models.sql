-- What a modeller's network adds: zones, and a capacity and a curve for each direction.

ALTER TABLE pathdiv.vertex ADD COLUMN zone text;
COMMENT ON COLUMN pathdiv.vertex.zone IS 'The source''s id of the zone whose trips start and end here, if any.';

ALTER TABLE pathdiv.edge
    ADD COLUMN reverse_capacity double precision,
    ADD COLUMN reverse_bpr_b double precision,
    ADD COLUMN reverse_bpr_power double precision;
COMMENT ON COLUMN pathdiv.edge.reverse_capacity IS 'The capacity from target to source, in trips per period of the demand; NULL if capacity holds for both.';
COMMENT ON COLUMN pathdiv.edge.reverse_bpr_b IS 'The factor B from target to source (no unit); NULL if bpr_b holds for both.';
COMMENT ON COLUMN pathdiv.edge.reverse_bpr_power IS 'The exponent from target to source (no unit); NULL if bpr_power holds for both.';
