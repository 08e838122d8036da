-- The k shortest simple paths, by pgr_KSP.
--
-- pgr_KSP avoids repeating a node, but under turn rules a vertex has several nodes. So it is given
-- one node for each unrestricted vertex. That lets through U-turns, and needless loops at restricted
-- vertices. Paths with a needless loop are dropped. Where a U-turn dodges a restriction, that vertex
-- gets its nodes back and the search is repeated.

-- A node without its state.
CREATE OR REPLACE FUNCTION pathdiv._place(node bigint)
RETURNS bigint LANGUAGE sql IMMUTABLE
RETURN node & ~(65535::bigint << 5);

CREATE OR REPLACE FUNCTION pathdiv._merged_node(node bigint, kept_apart integer[])
RETURNS bigint LANGUAGE sql IMMUTABLE
RETURN CASE WHEN node & (1 << 20) <> 0 OR (node >> 21)::integer = ANY (kept_apart) THEN node ELSE pathdiv._place(node) END;

-- pgr_KSP drops parallel arcs, so all but one pass a helper vertex, which has a negative id.
CREATE OR REPLACE FUNCTION pathdiv._ksp_arcs(kept_apart integer[])
RETURNS TABLE (id integer, source bigint, target bigint, cost double precision) LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN QUERY
    SELECT half.*
    FROM (
        SELECT *, row_number() OVER (PARTITION BY tail, head ORDER BY segment) > 1 AS parallel,
            -row_number() OVER (ORDER BY tail, head, segment) AS helper
        FROM (
            SELECT DISTINCT pathdiv._merged_node(a.source, kept_apart) AS tail,
                pathdiv._merged_node(a.target, kept_apart) AS head, a.segment, a.cost AS weight
            FROM pg_temp.pathdiv_arc a
        ) merged
        WHERE tail <> head
    ) arc, LATERAL (
        SELECT segment, tail, CASE WHEN parallel THEN helper ELSE head END, weight
        UNION ALL
        SELECT -2, helper, head, 0 WHERE parallel
    ) half;
END $$;

-- Judge a path that passes a vertex twice: NULL if it need not, else the vertices where it turns back.
CREATE OR REPLACE FUNCTION pathdiv._u_turns(s pathdiv._session, segments integer[], nodes bigint[])
RETURNS integer[] LANGUAGE plpgsql AS $$
DECLARE
    links bigint[];
    starts integer[];  -- where each segment begins among the links
BEGIN
    SELECT array_agg(l.link) INTO links FROM unnest(segments) segment, pathdiv._segment_links(s.network_id, segment) l;
    starts := ARRAY(
        SELECT sum(size) OVER (ORDER BY seq) - size + 1
        FROM unnest(segments) WITH ORDINALITY step (segment, seq),
            LATERAL (SELECT count(*) FROM pathdiv._segment_links(s.network_id, segment)) counted (size));
    IF EXISTS (
        SELECT FROM unnest(nodes, starts) a (node, at)
        JOIN unnest(nodes, starts) b (node, at)
            ON pathdiv._place(a.node) = pathdiv._place(b.node) AND a.at < b.at
        WHERE a.node = s.numbers[(a.node & 31) + 1]::bigint << 21 | (a.node & 31)  -- a standing start
            OR links[a.at - 1] # 1 <> links[b.at]
                AND pathdiv._forbidden_at(s.network_id, links[: a.at - 1] || links[b.at :]) IS NULL
    ) THEN
        RETURN NULL;
    END IF;
    RETURN ARRAY(
        SELECT node >> 21 FROM unnest(nodes, starts) WITH ORDINALITY step (node, at, seq)
        WHERE links[at - 1] # 1 = links[at] AND node & 31 = nodes[seq - 1] & 31);
END $$;

DROP TYPE IF EXISTS pathdiv._candidate CASCADE;
CREATE TYPE pathdiv._candidate AS (segments integer[], cost double precision, u_turns integer[]);

CREATE OR REPLACE FUNCTION pathdiv._yen(s pathdiv._session, asked integer, kept_apart integer[])
RETURNS pathdiv._candidate[] LANGUAGE plpgsql AS $$
BEGIN
    RETURN ARRAY(
        SELECT (segments, cost, CASE WHEN simple THEN '{}' ELSE pathdiv._u_turns(s, segments, nodes) END)::pathdiv._candidate
        FROM (
            SELECT path_id, max(agg_cost) AS cost,
                array_agg(edge::integer ORDER BY path_seq) FILTER (WHERE edge >= 0) AS segments,
                array_agg(node ORDER BY path_seq) FILTER (WHERE edge >= 0) AS nodes,
                count(DISTINCT pathdiv._place(node)) FILTER (WHERE edge >= 0) = count(*) FILTER (WHERE edge >= 0) AS simple
            FROM pgr_KSP(
                format('SELECT * FROM pathdiv._ksp_arcs(%L)', kept_apart),
                pathdiv._start_node(s), pathdiv._goal_node(s), asked)
            GROUP BY path_id
        ) found
        ORDER BY cost, path_id);
END $$;

-- Narrow or widen the arcs until they likely hold k paths within the bound, and few arcs besides.
-- Each arc beyond a spanning tree is a detour, and detours combine.
CREATE OR REPLACE FUNCTION pathdiv._focus_for_k(INOUT s pathdiv._session, k integer)
LANGUAGE plpgsql AS $$
DECLARE
    shortest double precision := s.last_cost + pathdiv._clearance(s);
    margin double precision := greatest(shortest / 200, s.span / 2000);
    detours integer;
BEGIN
    LOOP
        s := pathdiv._focus(s, CASE WHEN pathdiv._capped_reach(s, margin) < 'Infinity' THEN shortest + margin ELSE 'Infinity' END);
        SELECT count(DISTINCT segment) - count(DISTINCT pathdiv._place(target)) INTO detours FROM pg_temp.pathdiv_arc;
        EXIT WHEN s.bound = 'Infinity' OR detours >= 4 * sqrt(k - 1);
        margin := margin * 1.5;
    END LOOP;
END $$;

CREATE OR REPLACE FUNCTION pathdiv._k_paths(k integer)
RETURNS TABLE (links bigint[], costs double precision[])
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan
SET work_mem = '64MB' SET extra_float_digits = 3 SET client_min_messages = warning AS $$
DECLARE
    s pathdiv._session := (pathdiv._search(pathdiv._current_session())).s;
    asked integer := k;
    kept_apart integer[] := '{}';
    candidates pathdiv._candidate[];
    good pathdiv._candidate[];
    dodges integer[];
    needed double precision;
BEGIN
    PERFORM pathdiv._check_k(k);
    IF s.bound < 'Infinity' THEN
        s := pathdiv._focus_for_k(s, k);
    END IF;
    IF s.has_turns THEN
        asked := k + k / 10 + 2;
    END IF;
    LOOP
        candidates := pathdiv._yen(s, asked, kept_apart);
        good := ARRAY(SELECT c FROM unnest(candidates) c WHERE c.u_turns = '{}' LIMIT k);
        dodges := ARRAY(
            SELECT DISTINCT unnest(c.u_turns) FROM unnest(candidates) c WHERE c.cost <= coalesce(good[k].cost, 'Infinity'));
        needed := good[k].cost + pathdiv._clearance(s);
        IF cardinality(dodges) > 0 THEN
            kept_apart := kept_apart || dodges;
        ELSIF needed <= s.bound * (1 + 1e-12::float8) THEN
            EXIT;
        ELSIF needed IS NOT NULL THEN
            s := pathdiv._focus(s, needed);
        ELSIF cardinality(candidates) = asked AND asked < 8 * k + 500 THEN
            asked := 2 * asked;
        ELSIF s.bound = 'Infinity' OR candidates[asked].cost + pathdiv._clearance(s) <= s.bound THEN
            EXIT;
        ELSE
            s := pathdiv._focus(s, CASE WHEN pathdiv._capped_reach(s, s.bound - s.last_cost) < 'Infinity'
                THEN s.last_cost + 2 * (s.bound - s.last_cost) + s.span / 2000 ELSE 'Infinity' END);
        END IF;
    END LOOP;
    PERFORM pathdiv._keep_session(s);
    RETURN QUERY SELECT p.* FROM unnest(good) c, pathdiv._unfold(s, c.segments) p;
END $$;

CREATE OR REPLACE FUNCTION pathdiv.k_shortest_paths(k integer)
RETURNS SETOF bigint[] LANGUAGE sql AS $$
    SELECT links FROM pathdiv._k_paths(k)
$$;
COMMENT ON FUNCTION pathdiv.k_shortest_paths IS
'The k cheapest simple paths at the current costs of the open session, or as many as there are, cheapest first.';
