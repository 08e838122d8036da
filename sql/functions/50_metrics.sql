-- The measures of a run, as aggregates over path_edge.
--
-- Everything here but _first_paths is plain SQL, which the planner inlines. Rows are always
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

-- Paths 1 to last, each with its cost and its links in order.
CREATE OR REPLACE FUNCTION pathdiv._paths(id integer, last integer)
RETURNS TABLE (path_index integer, cost double precision, links bigint[])
LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT p.path_index, whole.cost, whole.links
    FROM pathdiv.path p, LATERAL (
        SELECT sum(step.cost) AS cost, array_agg(step.link) AS links
        FROM (
            SELECT e.cost, pathdiv.link(e.edge_id, e.forward) AS link
            FROM pathdiv.path_edge e
            WHERE (e.run_id, e.path_index) = (p.run_id, p.path_index)
            ORDER BY e.seq
        ) AS step
    ) AS whole
    WHERE p.run_id = id AND p.path_index <= last;
END;

-- Which path uses which link. A path with waypoints may drive a link twice, and is listed once.
CREATE OR REPLACE FUNCTION pathdiv._uses(id integer, last integer)
RETURNS TABLE (path_index integer, link bigint, cost double precision)
LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT p.path_index, used.link, used.cost
    FROM pathdiv.path p, LATERAL (
        SELECT pathdiv.link(e.edge_id, e.forward) AS link, min(e.cost) AS cost
        FROM pathdiv.path_edge e
        WHERE (e.run_id, e.path_index) = (p.run_id, p.path_index)
        GROUP BY 1
    ) AS used
    WHERE p.run_id = id AND p.path_index <= last;
END;

CREATE OR REPLACE FUNCTION pathdiv._loads(id integer, last integer)
RETURNS TABLE (link bigint, load integer, cost double precision)
LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT u.link, count(*)::integer, min(u.cost) FROM pathdiv._uses(id, last) u GROUP BY u.link;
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

-- The definitions. With L the load of a link and S the used links, the totals of n paths are:
-- links = |S|, uses = Σ L, bits = Σ L·log₂(L), link_cost = Σ over S of the cost, and
-- path_cost = Σ of the paths' costs. Then −Σ (L/n)·log₂(L/n) = (uses·log₂(n) − bits) / n.
CREATE OR REPLACE FUNCTION pathdiv._measures(
    n bigint, links numeric, uses numeric, bits numeric, link_cost numeric, path_cost numeric,
    shortest double precision
) RETURNS TABLE (
    diversity double precision, entropy double precision, redundancy double precision,
    mean_cost double precision, stretch double precision
) LANGUAGE sql IMMUTABLE
BEGIN ATOMIC
    SELECT
        pathdiv._stretch(link_cost::double precision, shortest) - 1,
        (uses * pathdiv._bits(n) - n * bits)::double precision / nullif(n * n, 0) / 2 ^ 36,
        uses::double precision / nullif(links, 0)::double precision,
        pathdiv._settled(path_cost::double precision / n, shortest),
        pathdiv._stretch(path_cost::double precision / n, shortest);
END;

CREATE OR REPLACE FUNCTION pathdiv.metrics_at(run_id integer, k integer DEFAULT NULL)
RETURNS TABLE (
    path_count integer, diversity double precision, entropy double precision,
    redundancy double precision, mean_cost double precision, shortest_cost double precision,
    stretch double precision, distinct_paths integer
) LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT p.n::integer, m.diversity, m.entropy, m.redundancy, m.mean_cost, r.shortest_cost,
        m.stretch, p.different::integer
    FROM pathdiv._first_paths(metrics_at.run_id, metrics_at.k) AS last
    LEFT JOIN pathdiv.run r ON r.run_id = metrics_at.run_id
    CROSS JOIN LATERAL (
        SELECT count(*) AS n, count(DISTINCT w.links) AS different, sum(w.cost::numeric) AS cost
        FROM pathdiv._paths(metrics_at.run_id, last) w
    ) AS p
    CROSS JOIN LATERAL (
        SELECT count(*) AS links, sum(l.load) AS uses, sum(pathdiv._bits(l.load)) AS bits,
            sum(l.cost::numeric) AS cost
        FROM pathdiv._loads(metrics_at.run_id, last) l
    ) AS s
    CROSS JOIN LATERAL pathdiv._measures(p.n, s.links, s.uses, s.bits, s.cost, p.cost, r.shortest_cost) m;
END;
COMMENT ON FUNCTION pathdiv.metrics_at IS
'One row: the metrics of a run''s first k paths, or of all if k is NULL or above their number. The columns are those of run_metrics.';

-- The j-th path raises the load of each of its links by one. Running totals of what that adds
-- give the metrics for every j in one pass.
CREATE OR REPLACE FUNCTION pathdiv.metrics_by_k(run_id integer)
RETURNS TABLE (
    k integer, diversity double precision, entropy double precision, redundancy double precision,
    mean_cost double precision, shortest_cost double precision, stretch double precision,
    distinct_paths integer, path_cost double precision
) LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT t.n::integer, m.diversity, m.entropy, m.redundancy, m.mean_cost, r.shortest_cost,
        m.stretch, t.different::integer, pathdiv._settled(t.cost, r.shortest_cost)
    FROM pathdiv._first_paths(metrics_by_k.run_id, NULL) AS last
    LEFT JOIN pathdiv.run r ON r.run_id = metrics_by_k.run_id
    CROSS JOIN LATERAL (
        SELECT p.cost, count(*) OVER so_far AS n, sum(p.cost::numeric) OVER so_far AS path_cost,
            count(*) FILTER (WHERE p.is_new) OVER so_far AS different,
            sum(added.links) OVER so_far AS links, sum(added.uses) OVER so_far AS uses,
            sum(added.bits) OVER so_far AS bits, sum(added.cost) OVER so_far AS link_cost
        FROM (
            SELECT w.path_index, w.cost,
                w.path_index = min(w.path_index) OVER (PARTITION BY w.links) AS is_new
            FROM pathdiv._paths(metrics_by_k.run_id, last) w
        ) AS p
        -- A full join cannot be a nested loop, which would aggregate again for every path.
        FULL JOIN (
            SELECT u.path_index, count(*) AS uses, count(*) FILTER (WHERE u.load = 1) AS links,
                sum(pathdiv._bits(u.load) - pathdiv._bits(u.load - 1)) AS bits,
                sum(u.cost::numeric) FILTER (WHERE u.load = 1) AS cost
            FROM (
                SELECT v.path_index, v.cost, row_number() OVER (
                    PARTITION BY v.link ORDER BY v.path_index ROWS UNBOUNDED PRECEDING
                ) AS load
                FROM pathdiv._uses(metrics_by_k.run_id, last) v
            ) AS u
            GROUP BY u.path_index
        ) AS added USING (path_index)
        WINDOW so_far AS (ORDER BY path_index ROWS UNBOUNDED PRECEDING)
    ) AS t
    CROSS JOIN LATERAL pathdiv._measures(
        t.n, t.links, t.uses, t.bits, t.link_cost, t.path_cost, r.shortest_cost) m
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
        l.load, l.load::double precision / last, l.cost, e.length_m, e.name, e.class,
        CASE WHEN d.forward THEN e.geom ELSE ST_Reverse(e.geom) END
    FROM pathdiv._first_paths(edge_load_at.run_id, edge_load_at.k) AS last
    LEFT JOIN pathdiv.run r ON r.run_id = edge_load_at.run_id
    CROSS JOIN LATERAL pathdiv._loads(edge_load_at.run_id, last) l
    CROSS JOIN LATERAL (SELECT pathdiv.link_edge(l.link), pathdiv.link_forward(l.link)) AS d (edge_id, forward)
    LEFT JOIN pathdiv.edge e ON (e.network_id, e.edge_id) = (r.network_id, d.edge_id);
END;
COMMENT ON FUNCTION pathdiv.edge_load_at IS
'A row for each edge and direction that a run''s first k paths use; all paths if k is NULL. The columns are those of edge_load.';

CREATE OR REPLACE FUNCTION pathdiv.path_overlap(run_id integer, k integer DEFAULT NULL)
RETURNS TABLE (path_a integer, path_b integer, shared_cost double precision, overlap double precision)
LANGUAGE sql STABLE SET jit = off SET work_mem = '64MB'
BEGIN ATOMIC
    -- A path that was found again is compared only once, as its first occurrence.
    WITH paths AS MATERIALIZED (
        SELECT w.path_index, w.cost, min(w.path_index) OVER (PARTITION BY w.links) AS first
        FROM pathdiv._paths(path_overlap.run_id, pathdiv._first_paths(path_overlap.run_id, k)) w
    ), users AS (
        SELECT min(u.cost) AS cost, array_agg(u.path_index) AS paths
        FROM pathdiv._uses(path_overlap.run_id, pathdiv._first_paths(path_overlap.run_id, k)) u
        WHERE u.path_index IN (SELECT first FROM paths)
        GROUP BY u.link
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
END;
COMMENT ON FUNCTION pathdiv.path_overlap IS
'A row for each two of a run''s first k paths: shared_cost, the cost of the directed edges that both use in the network''s cost unit, and overlap, that cost ÷ the cheaper path''s (NULL if that is 0).';
