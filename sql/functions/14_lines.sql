-- The part of an edge that a step drives. Fractions are shares of its true length.

-- How long a degree of longitude is at a place, in degrees of latitude. With x scaled by it, lengths
-- and angles near the place are true.
CREATE OR REPLACE FUNCTION pathdiv._squeeze(place geometry)
RETURNS double precision LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN greatest(cosd(ST_Y(place)) * (1 - 0.00669438 * sind(ST_Y(place)) ^ 2) / (1 - 0.00669438), 1e-9);

CREATE OR REPLACE FUNCTION pathdiv._cut(line geometry, from_fraction double precision, to_fraction double precision)
RETURNS geometry LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
BEGIN ATOMIC
    SELECT CASE WHEN ST_Dimension(part) = 0 THEN ST_MakeLine(part, part) ELSE part END
    -- The longitude waits in z while x is scaled, so that the line's own points keep every digit.
    FROM ST_Affine(ST_Force3D(line), pathdiv._squeeze(ST_Centroid(line)), 0, 0, 0, 1, 0, 1, 0, 0, 0, 0, 0) AS scaled,
        ST_Force2D(ST_SwapOrdinates(ST_LineSubstring(scaled, from_fraction, to_fraction), 'xz')) AS part;
END;

-- A step's line in the direction of travel, and its length, from its edge's. The fractions are those
-- of path_edge: along the direction of travel, and NULL for all of the edge. The planner inlines this.
CREATE OR REPLACE FUNCTION pathdiv._driven(
    line geometry, whole_m double precision, forward boolean, from_fraction double precision, to_fraction double precision
) RETURNS TABLE (geom geometry, length_m double precision) LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT CASE WHEN from_fraction IS NULL THEN ahead ELSE pathdiv._cut(ahead, from_fraction, to_fraction) END,
        whole_m * coalesce(to_fraction - from_fraction, 1)
    FROM (SELECT CASE WHEN forward THEN line ELSE ST_Reverse(line) END) AS turned (ahead);
END;
