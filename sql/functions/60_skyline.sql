-- The best trade-offs among any runs. A study has its own, in pathdiv.study_skyline.

CREATE OR REPLACE FUNCTION pathdiv.skyline(VARIADIC run_ids integer[])
RETURNS TABLE (
    method text, parameters jsonb, measure text, mean_cost double precision, value double precision,
    on_skyline boolean
) LANGUAGE sql STABLE SET jit = off
BEGIN ATOMIC
    WITH means AS (
        SELECT r.method, r.parameters, avg(m.mean_cost ORDER BY run_id) AS mean_cost,
            avg(m.diversity ORDER BY run_id) AS diversity, avg(m.entropy ORDER BY run_id) AS entropy,
            avg(m.redundancy ORDER BY run_id) AS redundancy
        FROM (SELECT DISTINCT unnest(run_ids)) AS chosen (run_id)
        CROSS JOIN LATERAL pathdiv.metrics_at(chosen.run_id) m
        LEFT JOIN pathdiv.run r USING (run_id)
        GROUP BY r.method, r.parameters
    ), point AS (
        SELECT u.method, u.parameters, v.measure, u.mean_cost, v.value, v.value * v.sign AS merit
        FROM means u, LATERAL (
            VALUES ('diversity', u.diversity, 1), ('entropy', u.entropy, 1), ('redundancy', u.redundancy, -1)
        ) AS v (measure, value, sign)
    )
    SELECT a.method, a.parameters, a.measure, a.mean_cost, a.value, a.merit IS NOT NULL AND NOT EXISTS (
        SELECT FROM point b
        WHERE b.measure = a.measure AND b.mean_cost <= a.mean_cost AND b.merit >= a.merit
            AND (b.mean_cost < a.mean_cost OR b.merit > a.merit))
    FROM point a
    ORDER BY a.measure, a.mean_cost, a.method, a.parameters;
END;
COMMENT ON FUNCTION pathdiv.skyline IS
'A row per method with its parameters among the given runs, and per measure (diversity, entropy, redundancy): the mean_cost in the network''s cost unit and the measure''s value, both averaged over its runs, and on_skyline if no other method is as good on both and better on one.';
