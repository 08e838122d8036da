-- The k shortest simple paths, by pgr_KSP.
--
-- pgr_KSP avoids repeating a node, but under turn rules a vertex has several nodes. So it is given
-- one node for each unrestricted vertex. That lets through U-turns, and needless loops at restricted
-- vertices. Paths with a needless loop are dropped. Where a U-turn dodges a restriction, that vertex
-- gets its nodes back and the search is repeated.

CREATE OR REPLACE FUNCTION pathdiv._merged_node(node bigint, kept_apart integer[])
RETURNS bigint LANGUAGE sql IMMUTABLE
RETURN CASE WHEN node & (1 << 20) <> 0 OR (node >> 21)::integer = ANY (kept_apart) THEN node ELSE pathdiv._place(node) END;

-- pgr_KSP drops parallel arcs, so all but one pass a helper vertex, which has a negative id.
CREATE OR REPLACE FUNCTION pathdiv._ksp_arcs(s pathdiv._session, kept_apart integer[])
RETURNS text LANGUAGE sql STABLE
RETURN format($query$
    SELECT half.*
    FROM (
        SELECT *, row_number() OVER (PARTITION BY tail, head ORDER BY id) > 1 AS parallel,
            -row_number() OVER (ORDER BY tail, head, id) AS helper
        FROM (
            SELECT DISTINCT pathdiv._merged_node(way.tail, %2$L) AS tail, pathdiv._merged_node(way.head, %2$L) AS head,
                way.id, way.cost
            FROM (%1$s) a, LATERAL (
                VALUES (a.id, source, target, a.cost), (a.id | 1, target, source, reverse_cost)
            ) way (id, tail, head, cost)
            WHERE way.cost >= 0
        ) merged
        WHERE tail <> head
    ) arc, LATERAL (
        SELECT id, tail, CASE WHEN parallel THEN helper ELSE head END, cost
        UNION ALL
        SELECT -2, helper, head, 0 WHERE parallel
    ) half (id, source, target, cost)$query$,
    pathdiv._current_arcs(s), kept_apart);

-- Judge a path that passes a vertex twice: NULL if it need not, else the merged vertices where it
-- turns back. At a vertex that is kept apart, it can do so only where that is legal.
CREATE OR REPLACE FUNCTION pathdiv._u_turns(s pathdiv._session, segments integer[], nodes bigint[], kept_apart integer[])
RETURNS integer[] LANGUAGE plpgsql AS $$
BEGIN
    IF pathdiv._needless_loop(s, segments, nodes) IS NOT NULL THEN
        RETURN NULL;
    END IF;
    RETURN ARRAY(
        SELECT node >> 21
        FROM (
            SELECT node, link, lag(node) OVER () AS node_before, lag(link) OVER () AS link_before
            FROM unnest(segments, nodes) step (segment, node), pathdiv._segment_links(s.network_id, segment)
        ) steps
        WHERE link_before # 1 = link AND node & 31 = node_before & 31 AND node >> 21 <> ALL (kept_apart));
END $$;

DROP TYPE IF EXISTS pathdiv._candidate CASCADE;
CREATE TYPE pathdiv._candidate AS (segments integer[], cost double precision, u_turns integer[]);

-- From pgRouting 3.8 on, path_seq starts again after an arc with a negative id, so only seq gives the order.
CREATE OR REPLACE FUNCTION pathdiv._yen(s pathdiv._session, asked integer, kept_apart integer[])
RETURNS pathdiv._candidate[] LANGUAGE plpgsql AS $$
BEGIN
    RETURN ARRAY(
        SELECT (segments, cost, CASE WHEN simple THEN '{}' ELSE pathdiv._u_turns(s, segments, nodes, kept_apart) END)::pathdiv._candidate
        FROM (
            SELECT path_id, max(agg_cost) AS cost,
                array_agg(edge::integer ORDER BY seq) FILTER (WHERE edge >= 0) AS segments,
                array_agg(node ORDER BY seq) FILTER (WHERE edge >= 0) AS nodes,
                count(DISTINCT pathdiv._place(node)) FILTER (WHERE edge >= 0) = count(*) FILTER (WHERE edge >= 0) AS simple
            FROM pgr_KSP(pathdiv._ksp_arcs(s, kept_apart), pathdiv._start_node(s), pathdiv._goal_node(s), asked)
            GROUP BY path_id
        ) found
        ORDER BY cost, path_id);
END $$;

-- Make sure that the arcs hold every path that costs at most this much more than the shortest.
CREATE OR REPLACE FUNCTION pathdiv._cover(INOUT s pathdiv._session, margin double precision)
LANGUAGE plpgsql AS $$
BEGIN
    IF s.last_cost + pathdiv._capped_reach(s, margin) + pathdiv._clearance(s) > s.bound THEN
        s := pathdiv._focus(s, s.last_cost + pathdiv._capped_reach(s, 2 * margin) + pathdiv._doubt(s));
    END IF;
    IF s.last_cost + margin + pathdiv._clearance(s) > s.cut THEN
        s := pathdiv._admit(s, s.last_cost + margin + pathdiv._clearance(s));
    END IF;
END $$;

-- Whether the arcs under the cut are likely to hold k paths. Each arc beyond a spanning tree is a
-- detour, and detours combine.
CREATE OR REPLACE FUNCTION pathdiv._enough_detours(s pathdiv._session, k integer)
RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
    RETURN (
        SELECT count(DISTINCT segment) - count(DISTINCT pathdiv._place(target))
        FROM pathdiv._arcs_between('-Infinity', s.cut)
    ) >= 4 * sqrt(k - 1) - 1;
END $$;

CREATE OR REPLACE FUNCTION pathdiv._k_paths(k integer)
RETURNS TABLE (links bigint[], costs double precision[])
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan
SET work_mem = '64MB' SET extra_float_digits = 3 SET client_min_messages = warning AS $$
DECLARE
    s pathdiv._session := pathdiv._search(pathdiv._current_session());
    asked integer := k;
    kept_apart integer[] := '{}';
    candidates pathdiv._candidate[];
    good pathdiv._candidate[];
    dodges integer[];
    margin double precision := greatest(s.last_cost / 500, s.span / 5000, 1e-9);
BEGIN
    PERFORM pathdiv._check_k(k);
    IF s.has_turns THEN
        asked := k + k / 10 + 2;
    END IF;
    LOOP
        s := pathdiv._cover(s, margin);
        IF candidates IS NULL AND s.cut < 'Infinity' AND NOT pathdiv._enough_detours(s, k) THEN
            margin := 1.25 * margin;
            CONTINUE;
        END IF;
        candidates := pathdiv._yen(s, asked, kept_apart);
        good := ARRAY(SELECT c FROM unnest(candidates) c WHERE c.u_turns = '{}' LIMIT k);
        dodges := ARRAY(
            SELECT DISTINCT unnest(c.u_turns) FROM unnest(candidates) c WHERE c.cost <= coalesce(good[k].cost, 'Infinity'));
        IF cardinality(dodges) > 0 THEN
            kept_apart := kept_apart || dodges;
        ELSIF good[k].cost + pathdiv._clearance(s) <= s.cut * (1 + 1e-12::float8) THEN
            EXIT;
        ELSIF cardinality(good) = k THEN
            margin := good[k].cost - s.last_cost;
        ELSIF cardinality(candidates) = asked AND asked < 8 * k + 500 THEN
            asked := 2 * asked;
        ELSIF s.cut = 'Infinity' OR candidates[asked].cost + pathdiv._clearance(s) <= s.cut THEN
            EXIT;
        ELSE
            margin := 2 * margin;
        END IF;
    END LOOP;
    PERFORM pathdiv._keep_session(s);
    RETURN QUERY SELECT p.* FROM unnest(good) c, pathdiv._unfold(s, c.segments) p;
END $$;

CREATE OR REPLACE FUNCTION pathdiv.k_shortest_paths(k integer)
RETURNS SETOF bigint[] LANGUAGE sql
BEGIN ATOMIC
    SELECT links FROM pathdiv._k_paths(k);
END;
COMMENT ON FUNCTION pathdiv.k_shortest_paths IS
'The k cheapest simple paths at the current costs of the open session, or as many as there are, cheapest first.';
