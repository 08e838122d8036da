-- Where traffic waits at signals: a row for each way of arriving, at the node seq of a way, driving
-- ahead (1) or back (-1). A signal on a junction's own node stops all who arrive, and has no way.

CREATE UNLOGGED TABLE {staging}.signal AS
WITH mapped AS MATERIALIZED (
    SELECT * FROM {staging}.step JOIN {staging}.node USING (node_id) WHERE kind = 'signal' AND {inside}
), beside AS MATERIALIZED (
    SELECT way_id, seq, node_id, points[seq] AS point
    FROM {staging}.road JOIN {staging}.shape USING (way_id),
        unnest(nodes) WITH ORDINALITY AS steps (node_id, seq)
    WHERE way_id IN (SELECT way_id FROM mapped) AND (seq = ANY (gaps)) IS NOT TRUE
), junction AS MATERIALIZED (
    SELECT node_id FROM {staging}.step WHERE node_id IN (SELECT node_id FROM beside)
    GROUP BY node_id HAVING sum((seq > 1)::integer + (seq < size)::integer) > 2
), passing AS MATERIALIZED (
    -- Each open direction that a signal between junctions faces.
    SELECT node_id, way_id, seq, x, y, ahead
    FROM mapped JOIN {staging}.rule USING (rule_id), (VALUES (1), (-1)) AS directions (ahead)
    WHERE node_id NOT IN (SELECT node_id FROM junction) AND coalesce(facing, ahead) = ahead
        AND (reverse_speed_kmh IS NOT NULL OR reversed = (ahead = -1))
), approach AS MATERIALIZED (
    -- A signal shortly before a junction is that junction's.
    SELECT DISTINCT ON (p.node_id) p.node_id AS mapped_id, b.node_id, b.way_id, b.seq, ahead
    FROM passing p
    JOIN beside b ON b.way_id = p.way_id AND (b.seq - p.seq) * ahead > 0
    JOIN junction j ON j.node_id = b.node_id,
        ST_DistanceSphere(ST_MakePoint(p.x / 1e7, p.y / 1e7), b.point) AS gap_m
    WHERE gap_m <= {stop_line_m}
    ORDER BY p.node_id, gap_m, b.way_id, b.seq
)
SELECT node_id, way_id, seq, ahead FROM approach
UNION
SELECT node_id, way_id, seq, ahead FROM passing WHERE node_id NOT IN (SELECT mapped_id FROM approach)
UNION
SELECT node_id, NULL, NULL, NULL FROM mapped JOIN junction USING (node_id);

ANALYZE {staging}.signal;
