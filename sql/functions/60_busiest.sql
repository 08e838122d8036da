-- Load by road rather than by edge.

CREATE OR REPLACE FUNCTION pathdiv.busiest_roads(VARIADIC run_ids integer[])
RETURNS TABLE (
    road text, peak_load bigint, driven_cost double precision, share double precision,
    edge_ids bigint[]
) LANGUAGE sql STABLE
BEGIN ATOMIC
    WITH loads AS (
        SELECT r.network_id, l.edge_id, sum(l.load) AS load, sum((l.load * l.cost)::numeric) AS cost
        FROM (SELECT DISTINCT unnest(run_ids)) AS chosen (run_id)
        CROSS JOIN LATERAL pathdiv.edge_load_at(chosen.run_id) l
        LEFT JOIN pathdiv.run r USING (run_id)
        GROUP BY r.network_id, l.edge_id, l.forward
    )
    SELECT coalesce(e.name, 'way ' || e.way_id, 'edge ' || e.edge_id), max(l.load),
        sum(l.cost)::double precision,
        (sum(l.cost) / nullif(sum(sum(l.cost)) OVER (), 0))::double precision,
        array_agg(DISTINCT e.edge_id ORDER BY e.edge_id)
    FROM loads l LEFT JOIN pathdiv.edge e USING (network_id, edge_id)
    GROUP BY l.network_id, 1
    ORDER BY 3 DESC, 2 DESC, 1;
END;
COMMENT ON FUNCTION pathdiv.busiest_roads IS
'A row per road that the given runs use, busiest first: its name (else its OSM way, else its edge), peak_load in paths on one edge and direction, driven_cost (Σ load × cost, in the network''s cost unit), its share of all driven cost, and its used edge_ids.';
