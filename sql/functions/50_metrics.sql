-- The measures of a run, as aggregates over path_edge.
--
-- Nearly all of this is plain SQL, which the planner inlines. Rows are always
-- reached through one path's key, so no plan reads another run's. Sums across paths are exact
-- (integer or numeric), so the order of the rows cannot change a result's last digit.

-- How many paths a measure covers: the first k, or all.
CREATE OR REPLACE FUNCTION pathdiv._first_paths(id integer, k integer)
RETURNS integer LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
BEGIN
    IF NOT EXISTS (SELECT FROM pathdiv.run WHERE run_id = id) THEN
        RAISE 'There is no run %.', coalesce(id::text, 'NULL')
            USING ERRCODE = 'PD030', HINT = 'List the stored runs with: pathdiv runs';
    END IF;
    IF k < 1 THEN
        RAISE 'k cannot be %.', k
            USING ERRCODE = 'PD001', HINT = 'Give a whole number of at least 1, or NULL for all paths.';
    END IF;
    RETURN least(k, (SELECT coalesce(max(path_index), 0) FROM pathdiv.path WHERE run_id = id));
END $$;

-- Paths 1 to last, each with its cost, that cost without delays, and its links in order.
CREATE OR REPLACE FUNCTION pathdiv._path_totals(id integer, last integer)
RETURNS TABLE (path_index integer, cost double precision, road_cost double precision, links bigint[])
LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT p.path_index, whole.cost, whole.road_cost, whole.links
    FROM pathdiv.path p, LATERAL (
        SELECT sum(step.cost + step.delay) AS cost, sum(step.cost) AS road_cost, array_agg(step.link) AS links
        FROM (
            SELECT e.cost, coalesce(e.delay, 0) AS delay, pathdiv.link(e.edge_id, e.forward) AS link
            FROM pathdiv.path_edge e
            WHERE (e.run_id, e.path_index) = (p.run_id, p.path_index)
            ORDER BY e.seq
        ) AS step
    ) AS whole
    WHERE p.run_id = id AND p.path_index <= last;
END;

-- With waypoints, one step may drive all of a link and another a part of it. Cutting each step wherever
-- any step of the run begins or ends leaves pieces that are either the same or apart.
CREATE OR REPLACE FUNCTION pathdiv._cut_steps(id integer)
RETURNS TABLE (
    path_index integer, link bigint, from_fraction double precision, to_fraction double precision, cost double precision
) LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN QUERY WITH step AS MATERIALIZED (
        SELECT e.path_index, pathdiv.link(e.edge_id, e.forward) AS link, e.cost,
            coalesce(e.from_fraction, 0) AS low, coalesce(e.to_fraction, 1) AS high
        FROM pathdiv.path_edge e WHERE e.run_id = id
    ), piece AS (
        SELECT cut.link, cut.low, lead(cut.low) OVER (PARTITION BY cut.link ORDER BY cut.low) AS high
        FROM (SELECT s.link, s.low FROM step s UNION SELECT s.link, s.high FROM step s) AS cut
    )
    SELECT s.path_index, s.link,
        CASE WHEN p.high - p.low < 1 THEN p.low END, CASE WHEN p.high - p.low < 1 THEN p.high END,
        min(s.cost * ((p.high - p.low) / (s.high - s.low)))
    FROM step s JOIN piece p ON p.link = s.link AND p.low >= s.low AND p.high <= s.high
    GROUP BY s.path_index, s.link, p.low, p.high;
END $$;

-- Which path uses which piece: a link, or the part of one on one side of a stop. A path with waypoints
-- may drive a piece twice, and is listed once.
CREATE OR REPLACE FUNCTION pathdiv._piece_uses(id integer, last integer)
RETURNS TABLE (
    path_index integer, link bigint, from_fraction double precision, to_fraction double precision, cost double precision
) LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT p.path_index, used.link, used.from_fraction, used.to_fraction, used.cost
    FROM pathdiv.path p, LATERAL (
        SELECT pathdiv.link(e.edge_id, e.forward) AS link, e.from_fraction, min(e.to_fraction) AS to_fraction,
            min(e.cost) AS cost
        FROM pathdiv.path_edge e
        WHERE (e.run_id, e.path_index) = (p.run_id, p.path_index)
        GROUP BY 1, 2
    ) AS used
    WHERE p.run_id = id AND p.path_index <= last
        AND (SELECT r.stop_edges IS NULL OR r.waypoints = '{}' FROM pathdiv.run r WHERE r.run_id = id)
    UNION ALL
    SELECT * FROM pathdiv._cut_steps(id) s
    WHERE s.path_index <= last
        AND (SELECT r.stop_edges IS NOT NULL AND r.waypoints <> '{}' FROM pathdiv.run r WHERE r.run_id = id);
END;

CREATE OR REPLACE FUNCTION pathdiv._piece_loads(id integer, last integer)
RETURNS TABLE (
    link bigint, from_fraction double precision, to_fraction double precision, load integer, cost double precision
) LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT u.link, u.from_fraction, min(u.to_fraction), count(*)::integer, min(u.cost)
    FROM pathdiv._piece_uses(id, last) u GROUP BY u.link, u.from_fraction;
END;

-- L·log₂(L) in units of 2⁻³⁶, so that it adds up exactly.
CREATE OR REPLACE FUNCTION pathdiv._bits(load bigint)
RETURNS bigint LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (load * ln(greatest(load, 1)::double precision) * (2 ^ 36 / ln(2::double precision)))::bigint;

-- A cost that differs from the shortest only by rounding is the shortest.
CREATE OR REPLACE FUNCTION pathdiv._settled(cost double precision, shortest double precision)
RETURNS double precision LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN abs(cost - shortest) <= 1e-13 * shortest THEN shortest ELSE cost END;

CREATE OR REPLACE FUNCTION pathdiv._stretch(cost double precision, shortest double precision)
RETURNS double precision LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN pathdiv._settled(cost, shortest) / nullif(shortest, 0);

-- The definitions. With L the load of a piece, f its cost and S the used pieces, the totals of n paths are:
-- links = |S|, uses = Σ L, bits = Σ L·log₂(L), link_cost = Σ f, shared_cost = Σ f·L·(L − 1)/2, which is
-- what all pairs of paths share, and path_cost = Σ of the paths' costs.
-- Then −Σ (L/n)·log₂(L/n) = (uses·log₂(n) − bits) / n. Delays belong to no piece, so costs of pieces
-- are set against the shortest cost without its delay.
CREATE OR REPLACE FUNCTION pathdiv._from_totals(
    n bigint, links numeric, uses numeric, bits numeric, link_cost numeric, shared_cost numeric,
    path_cost numeric, worst_cost double precision, shortest double precision, shortest_delay double precision
) RETURNS TABLE (
    diversity double precision, entropy double precision, redundancy double precision,
    mean_cost double precision, stretch double precision, worst_stretch double precision,
    mean_overlap double precision
) LANGUAGE sql IMMUTABLE
BEGIN ATOMIC
    SELECT
        pathdiv._stretch(link_cost::double precision, shortest - coalesce(shortest_delay, 0)) - 1,
        (uses * pathdiv._bits(n) - n * bits)::double precision / nullif(n * n, 0) / 2 ^ 36,
        uses::double precision / nullif(links, 0)::double precision,
        pathdiv._settled(path_cost::double precision / n, shortest),
        pathdiv._stretch(path_cost::double precision / n, shortest),
        pathdiv._stretch(worst_cost, shortest),
        pathdiv._stretch(shared_cost::double precision / nullif(n * (n - 1) / 2, 0), shortest - coalesce(shortest_delay, 0));
END;

CREATE OR REPLACE FUNCTION pathdiv.metrics_at(run_id integer, k integer DEFAULT NULL)
RETURNS TABLE (
    path_count integer, diversity double precision, entropy double precision,
    redundancy double precision, mean_cost double precision, shortest_cost double precision,
    stretch double precision, distinct_paths integer, worst_stretch double precision, mean_overlap double precision
) LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT p.n::integer, m.diversity, m.entropy, m.redundancy, m.mean_cost, r.shortest_cost,
        m.stretch, p.different::integer, m.worst_stretch, m.mean_overlap
    FROM pathdiv._first_paths(metrics_at.run_id, metrics_at.k) AS last
    LEFT JOIN pathdiv.run r ON r.run_id = metrics_at.run_id
    CROSS JOIN LATERAL (
        SELECT count(*) AS n, count(DISTINCT w.links) AS different, sum(w.cost::numeric) AS cost,
            max(w.cost) AS worst
        FROM pathdiv._path_totals(metrics_at.run_id, last) w
    ) AS p
    CROSS JOIN LATERAL (
        SELECT count(*) AS links, sum(l.load) AS uses, sum(pathdiv._bits(l.load)) AS bits,
            sum(l.cost::numeric) AS cost, sum(l.cost::numeric * (l.load::bigint * (l.load - 1) / 2)) AS shared
        FROM pathdiv._piece_loads(metrics_at.run_id, last) l
    ) AS s
    CROSS JOIN LATERAL pathdiv._from_totals(
        p.n, s.links, s.uses, s.bits, s.cost, s.shared, p.cost, p.worst, r.shortest_cost, r.shortest_delay) m;
END;
COMMENT ON FUNCTION pathdiv.metrics_at IS
'One row: the metrics of a run''s first k paths, or of all if k is NULL or above their number. The columns are those of run_metrics.';

-- The j-th path raises the load of each of its links by one. Running totals of what that adds
-- give the metrics for every j in one pass.
CREATE OR REPLACE FUNCTION pathdiv.metrics_by_k(run_id integer)
RETURNS TABLE (
    k integer, diversity double precision, entropy double precision, redundancy double precision,
    mean_cost double precision, shortest_cost double precision, stretch double precision,
    distinct_paths integer, path_cost double precision, worst_stretch double precision, mean_overlap double precision
) LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT t.n::integer, m.diversity, m.entropy, m.redundancy, m.mean_cost, r.shortest_cost,
        m.stretch, t.different::integer, pathdiv._settled(t.cost, r.shortest_cost), m.worst_stretch, m.mean_overlap
    FROM pathdiv._first_paths(metrics_by_k.run_id, NULL) AS last
    LEFT JOIN pathdiv.run r ON r.run_id = metrics_by_k.run_id
    CROSS JOIN LATERAL (
        SELECT p.cost, count(*) OVER so_far AS n, sum(p.cost::numeric) OVER so_far AS path_cost,
            count(*) FILTER (WHERE p.is_new) OVER so_far AS different, max(p.cost) OVER so_far AS worst,
            sum(added.links) OVER so_far AS links, sum(added.uses) OVER so_far AS uses,
            sum(added.bits) OVER so_far AS bits, sum(added.cost) OVER so_far AS link_cost,
            sum(added.shared) OVER so_far AS shared
        FROM (
            SELECT w.path_index, w.cost,
                w.path_index = min(w.path_index) OVER (PARTITION BY w.links) AS is_new
            FROM pathdiv._path_totals(metrics_by_k.run_id, last) w
        ) AS p
        -- A full join cannot be a nested loop, which would aggregate again for every path.
        FULL JOIN (
            SELECT u.path_index, count(*) AS uses, count(*) FILTER (WHERE u.load = 1) AS links,
                sum(pathdiv._bits(u.load) - pathdiv._bits(u.load - 1)) AS bits,
                sum(u.cost::numeric) FILTER (WHERE u.load = 1) AS cost,
                sum(u.cost::numeric * (u.load - 1)) AS shared
            FROM (
                SELECT v.path_index, v.cost, row_number() OVER (
                    PARTITION BY v.link, v.from_fraction ORDER BY v.path_index ROWS UNBOUNDED PRECEDING
                ) AS load
                FROM pathdiv._piece_uses(metrics_by_k.run_id, last) v
            ) AS u
            GROUP BY u.path_index
        ) AS added USING (path_index)
        WINDOW so_far AS (ORDER BY path_index ROWS UNBOUNDED PRECEDING)
    ) AS t
    CROSS JOIN LATERAL pathdiv._from_totals(
        t.n, t.links, t.uses, t.bits, t.link_cost, t.shared, t.path_cost, t.worst, r.shortest_cost, r.shortest_delay) m
    ORDER BY t.n;
END;
COMMENT ON FUNCTION pathdiv.metrics_by_k IS
'A row for each k from 1: the metrics of a run''s first k paths, as in run_metrics, and path_cost, the cost of the k-th path in the network''s cost unit.';

CREATE OR REPLACE FUNCTION pathdiv.edge_load_at(run_id integer, k integer DEFAULT NULL)
RETURNS TABLE (
    edge_id bigint, forward boolean, source bigint, target bigint, load integer,
    share double precision, cost double precision, length_m double precision, name text,
    class text, geom geometry
) LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT d.edge_id, d.forward,
        CASE WHEN d.forward THEN e.source ELSE e.target END,
        CASE WHEN d.forward THEN e.target ELSE e.source END,
        l.load, l.load::double precision / last, l.cost, part.length_m, e.name, e.class, part.geom
    FROM pathdiv._first_paths(edge_load_at.run_id, edge_load_at.k) AS last
    LEFT JOIN pathdiv.run r ON r.run_id = edge_load_at.run_id
    CROSS JOIN LATERAL pathdiv._piece_loads(edge_load_at.run_id, last) l
    CROSS JOIN LATERAL (SELECT pathdiv.link_edge(l.link), pathdiv.link_forward(l.link)) AS d (edge_id, forward)
    LEFT JOIN pathdiv.edge e ON (e.network_id, e.edge_id) = (r.network_id, d.edge_id)
    CROSS JOIN LATERAL pathdiv._driven(e.geom, e.length_m, d.forward, l.from_fraction, l.to_fraction) AS part;
END;
COMMENT ON FUNCTION pathdiv.edge_load_at IS
'A row for each edge and direction that a run''s first k paths use; all paths if k is NULL. The columns are those of edge_load.';

CREATE OR REPLACE FUNCTION pathdiv.path_overlap(run_id integer, k integer DEFAULT NULL)
RETURNS TABLE (path_a integer, path_b integer, shared_cost double precision, overlap double precision)
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT SET jit = off SET work_mem = '64MB' AS $$
DECLARE
    last CONSTANT integer := pathdiv._first_paths(path_overlap.run_id, k);
BEGIN
    -- A path that was found again is compared only once, as its first occurrence.
    RETURN QUERY WITH paths AS MATERIALIZED (
        SELECT w.path_index, w.road_cost AS cost, min(w.path_index) OVER (PARTITION BY w.links) AS first
        FROM pathdiv._path_totals(path_overlap.run_id, last) w
    ), users AS (
        SELECT min(u.cost) AS cost, array_agg(u.path_index) AS paths
        FROM pathdiv._piece_uses(path_overlap.run_id, last) u
        WHERE u.path_index IN (SELECT first FROM paths)
        GROUP BY u.link, u.from_fraction
    ), stretches AS (
        SELECT sum(cost) AS cost, paths FROM users GROUP BY paths
    ), shared AS (
        SELECT a, b, sum(s.cost) AS cost
        FROM stretches s, unnest(s.paths) AS a, unnest(s.paths) AS b
        WHERE a <= b GROUP BY a, b
    ), pairs AS (
        SELECT a.path_index AS path_a, b.path_index AS path_b, least(a.cost, b.cost) AS cheaper,
            least(a.first, b.first) AS a, greatest(a.first, b.first) AS b
        FROM paths a JOIN paths b ON a.path_index < b.path_index
    )
    SELECT p.path_a, p.path_b, coalesce(s.cost, 0), pathdiv._stretch(coalesce(s.cost, 0), p.cheaper)
    FROM pairs p FULL JOIN shared s USING (a, b)
    WHERE coalesce(p.path_a, 0) > 0
    ORDER BY 1, 2;
END $$;
COMMENT ON FUNCTION pathdiv.path_overlap IS
'A row for each two of a run''s first k paths: shared_cost, the cost of the directed edges that both use in the network''s cost unit, and overlap, that cost ÷ the cheaper path''s (NULL if that is 0). Both leave out delays.';
