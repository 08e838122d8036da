-- Lists the nodes of the staged roads. Placeholders in braces are filled by edges.py.

-- One row for each node of each road. A node is present if the file has it, inside the clip.
CREATE UNLOGGED TABLE {staging}.step AS
SELECT way_id, node_id, seq, seq = size AS is_last, x, y, x IS NOT NULL AND {inside} AS present,
    barrier IS NOT NULL AND barrier IN (SELECT tags FROM {staging}.blocking) AS blocks, kind, facing
FROM (
    SELECT way_id, cardinality(nodes) AS size, unnest(nodes) AS node_id,
        generate_series(1, cardinality(nodes)) AS seq
    FROM {staging}.way JOIN {staging}.rule USING (tags)
) AS listed
LEFT JOIN {staging}.node USING (node_id);

-- A table of its own, so that the planner knows its size however rare gaps are.
CREATE UNLOGGED TABLE {staging}.gap AS SELECT way_id, seq FROM {staging}.step WHERE NOT present;

ANALYZE {staging}.step (way_id, node_id, seq, is_last, present, kind), {staging}.gap;
