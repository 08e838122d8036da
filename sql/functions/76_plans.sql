-- The id in SUMO of one direction of an edge. A network that came from SUMO keeps its own. In any
-- other, a minus marks the way back, as is SUMO's custom, so the sign of an id is written as n.
CREATE OR REPLACE FUNCTION pathdiv._sumo_id(format text, edge_id bigint, label text, forward boolean)
RETURNS text LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN format = 'sumo' THEN coalesce(label, edge_id::text)
    ELSE CASE WHEN forward THEN '' ELSE '-' END || replace(edge_id::text, '-', 'n') END;
