-- Cuts the staged ways into edges and vertices. Placeholders in braces are filled by edges.py.

-- One row for each node of each road. A node is present if the file has it, inside the clip.
CREATE UNLOGGED TABLE {staging}.step AS
SELECT way_id, node_id, seq, seq = size AS is_last, x, y, x IS NOT NULL AND {inside} AS present,
    barrier IS NOT NULL AND barrier IN (SELECT tags FROM {staging}.blocking) AS blocks
FROM (
    SELECT way_id, cardinality(nodes) AS size, unnest(nodes) AS node_id,
        generate_series(1, cardinality(nodes)) AS seq
    FROM {staging}.way JOIN {staging}.rule USING (tags)
) AS listed
LEFT JOIN {staging}.node USING (node_id);

-- A table of its own, so that the planner knows its size however rare gaps are.
CREATE UNLOGGED TABLE {staging}.gap AS SELECT way_id, seq FROM {staging}.step WHERE NOT present;

ANALYZE {staging}.step (way_id, node_id, seq, is_last, present), {staging}.gap;

-- The stretch of a way between two neighbouring cuts. Ways are cut at their ends, on both sides
-- of a gap, at barriers, and at every node that roads pass more than once. A stretch that would
-- end where it starts is cut once more, at its middle node.
CREATE UNLOGGED TABLE {staging}.span AS
WITH linked AS NOT MATERIALIZED (
    SELECT step.way_id, step.seq, node_id, blocks, entered, continued
    FROM {staging}.step
    LEFT JOIN {staging}.gap behind ON (behind.way_id, behind.seq) = (step.way_id, step.seq - 1)
    LEFT JOIN {staging}.gap ahead ON (ahead.way_id, ahead.seq) = (step.way_id, step.seq + 1)
    CROSS JOIN LATERAL (
        SELECT step.seq > 1 AND behind.seq IS NULL, NOT is_last AND ahead.seq IS NULL
    ) AS sides (entered, continued)
    WHERE present AND (entered OR continued)
), junction AS (
    SELECT node_id FROM linked GROUP BY node_id
    HAVING count(*) > 1 OR bool_or(blocks OR NOT (entered AND continued))
), cut AS (
    SELECT way_id, continued, seq AS first, lead(seq) OVER along AS last,
        node_id = lead(node_id) OVER along AS is_loop
    FROM linked JOIN junction USING (node_id)
    WINDOW along AS (PARTITION BY way_id ORDER BY seq)
)
-- Edges are numbered by way id and then along the way, so the file's order does not matter.
SELECT row_number() OVER (ORDER BY way_id, first) AS edge_id, * FROM (
    SELECT way_id, first, CASE WHEN is_loop THEN (first + last) / 2 ELSE last END AS last
    FROM cut WHERE continued
    UNION ALL
    SELECT way_id, (first + last) / 2, last FROM cut WHERE continued AND is_loop
) AS stretch;

ANALYZE {staging}.span (way_id);

CREATE UNLOGGED TABLE {staging}.piece AS
WITH shape AS (
    SELECT way_id, array_agg(ST_MakePoint(x / 1e7::float8, y / 1e7::float8) ORDER BY seq) AS points
    FROM {staging}.step GROUP BY way_id
)
SELECT edge_id, way_id, name, rule_id, reversed,
    nodes[CASE WHEN reversed THEN last ELSE first END] AS source,
    nodes[CASE WHEN reversed THEN first ELSE last END] AS target,
    CASE WHEN reversed THEN ST_Reverse(line) ELSE line END AS geom,
    ST_Length(line::geography) AS length_m
FROM {staging}.span
JOIN shape USING (way_id)
JOIN {staging}.way USING (way_id)
JOIN {staging}.rule USING (tags)
CROSS JOIN LATERAL ST_SetSRID(ST_MakeLine(points[first:last]), 4326) AS line;

ANALYZE {staging}.piece (way_id, rule_id, source, target);

INSERT INTO pathdiv.edge (
    network_id, edge_id, source, target, cost, reverse_cost, length_m, speed_kmh,
    reverse_speed_kmh, speed_guessed, name, class, way_id, lanes, reverse_lanes, geom
)
SELECT {network_id}, edge_id, source, target, length_m / (speed_kmh / 3.6),
    coalesce(length_m / (reverse_speed_kmh / 3.6), -1), length_m, speed_kmh,
    reverse_speed_kmh, speed_guessed, name, class, way_id, lanes, reverse_lanes, geom
FROM {staging}.piece JOIN {staging}.rule USING (rule_id)
ORDER BY edge_id;

INSERT INTO pathdiv.vertex (network_id, vertex_id, through, geom)
SELECT {network_id}, node_id,
    barrier IS NULL OR barrier NOT IN (SELECT tags FROM {staging}.blocking),
    ST_SetSRID(ST_MakePoint(x / 1e7::float8, y / 1e7::float8), 4326)
FROM {staging}.node
WHERE node_id IN (SELECT source FROM {staging}.piece UNION ALL SELECT target FROM {staging}.piece)
ORDER BY node_id;
