-- Opening a cost session, and searching it.

CREATE OR REPLACE FUNCTION pathdiv._start_node(s pathdiv._session)
RETURNS bigint LANGUAGE sql IMMUTABLE
RETURN (s).numbers[1]::bigint << 21;

CREATE OR REPLACE FUNCTION pathdiv._goal_node(s pathdiv._session)
RETURNS bigint LANGUAGE sql IMMUTABLE
RETURN (s).numbers[pathdiv._legs(s) + 1]::bigint << 21 | pathdiv._legs(s);

CREATE OR REPLACE FUNCTION pathdiv._refuse_trip(s pathdiv._session)
RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    RAISE 'No legal route leads from vertex % to vertex %.', s.stops[1],
        s.stops[pathdiv._legs(s) + 1] || CASE WHEN pathdiv._legs(s) > 1 THEN ' through the waypoints' ELSE '' END
        USING ERRCODE = 'PD024', HINT = 'One-way streets, barriers, closures or a gap in the data may cut one off. '
            'Choose another place; points snap to the part where all roads connect.';
END $$;

-- The links of a path of segments, and their original costs.
CREATE OR REPLACE FUNCTION pathdiv._unfold(
    s pathdiv._session, segments integer[], OUT links bigint[], OUT costs double precision[]
) LANGUAGE plpgsql AS $$
BEGIN
    SELECT array_agg(l.link), array_agg(l.cost) INTO links, costs
    FROM unnest(segments) segment, pathdiv._segment_links(s.network_id, segment) l;
    IF s.has_changes THEN
        costs := ARRAY(
            SELECT coalesce(c.original, step.cost)
            FROM unnest(links, costs) WITH ORDINALITY step (link, cost, seq) LEFT JOIN pg_temp.pathdiv_cost c USING (link)
            ORDER BY seq);
    END IF;
END $$;

-- A node without its state.
CREATE OR REPLACE FUNCTION pathdiv._place(node bigint)
RETURNS bigint LANGUAGE sql IMMUTABLE
RETURN node & ~(65535::bigint << 5);

-- The first and last step of a loop that a path would be legal without; NULL if it has none.
-- nodes[i] is where segments[i] starts.
CREATE OR REPLACE FUNCTION pathdiv._needless_loop(s pathdiv._session, segments integer[], nodes bigint[])
RETURNS integer[] LANGUAGE plpgsql AS $$
DECLARE
    links bigint[];
    starts integer[];  -- where each segment begins among the links
BEGIN
    IF cardinality(nodes) = (SELECT count(DISTINCT pathdiv._place(node)) FROM unnest(nodes) node) THEN
        RETURN NULL;
    END IF;
    links := (pathdiv._unfold(s, segments)).links;
    starts := ARRAY(
        SELECT sum(size) OVER (ORDER BY seq) - size + 1
        FROM unnest(segments) WITH ORDINALITY step (segment, seq),
            LATERAL (SELECT count(*) FROM pathdiv._segment_links(s.network_id, segment)) counted (size));
    RETURN (
        SELECT min(ARRAY[a.seq, b.seq - 1])
        FROM unnest(nodes, starts) WITH ORDINALITY a (node, at, seq)
        JOIN unnest(nodes, starts) WITH ORDINALITY b (node, at, seq)
            ON pathdiv._place(a.node) = pathdiv._place(b.node) AND a.seq < b.seq
        WHERE a.node = s.numbers[(a.node & 31) + 1]::bigint << 21 | (a.node & 31)  -- a standing start
            OR (links[a.at - 1] # 1 <> links[b.at] OR pathdiv._turns_back(s.network_id, links[a.at - 1]))
                AND pathdiv._forbidden_at(s.network_id, links[: a.at - 1] || links[b.at :]) IS NULL);
END $$;

-- Under turn rules a vertex is several nodes, and a loop that costs nothing can win a tie.
CREATE OR REPLACE FUNCTION pathdiv._without_loops(s pathdiv._session, segments integer[], nodes bigint[])
RETURNS integer[] LANGUAGE plpgsql AS $$
DECLARE
    cut integer[];
BEGIN
    LOOP
        cut := pathdiv._needless_loop(s, segments, nodes);
        EXIT WHEN cut IS NULL;
        segments := segments[: cut[1] - 1] || segments[cut[2] + 1 :];
        nodes := nodes[: cut[1]] || nodes[cut[2] + 2 :];
    END LOOP;
    RETURN segments;
END $$;

-- Roughly what share of the arcs is under the cut.
CREATE OR REPLACE FUNCTION pathdiv._share(s pathdiv._session)
RETURNS double precision LANGUAGE sql IMMUTABLE
RETURN CASE WHEN (s).cut >= (s).bound THEN 1 WHEN (s).cut <= (s).focus_cost THEN 0
    ELSE ((s).cut - (s).focus_cost) / ((s).bound - (s).focus_cost) END;

-- The cheapest path under the cut. nodes[i] is where segments[i] starts, if there are turn rules.
CREATE OR REPLACE FUNCTION pathdiv._dijkstra(
    s pathdiv._session, OUT segments integer[], OUT nodes bigint[], OUT total double precision
) LANGUAGE plpgsql SET enable_nestloop = off SET enable_mergejoin = off AS $$
BEGIN
    SELECT array_agg(segment) FILTER (WHERE segment >= 0), array_agg(node) FILTER (WHERE segment >= 0 AND s.has_turns),
        max(agg_cost)
    INTO segments, nodes, total
    FROM (
        SELECT node, agg_cost,
            CASE WHEN edge < 1 << 30 AND node >> 21 > lead(node) OVER (ORDER BY seq) >> 21 THEN edge | 1 ELSE edge END
        FROM pgr_dijkstra(pathdiv._current_arcs(s), pathdiv._start_node(s), pathdiv._goal_node(s)) ORDER BY seq
    ) step (node, agg_cost, segment);
END $$;

-- Find the cheapest path, searching and widening until it is proven. cost is what it is expected to
-- cost, and after a search what the best so far costs; NULL if there is neither.
CREATE OR REPLACE FUNCTION pathdiv._search(INOUT s pathdiv._session)
LANGUAGE plpgsql AS $$
DECLARE
    -- How much higher the cut has had to be in each round since the focus.
    growth double precision := coalesce(greatest(s.needed - s.focus_cost, 0) / greatest(s.round - s.focus_round, 1), 0);
    cost double precision := CASE WHEN s.bound IS NULL THEN s.last_cost
        ELSE s.needed - pathdiv._clearance(s) + 2 * growth END;
    nodes bigint[];
BEGIN
    LOOP
        IF s.bound IS NULL OR cost + pathdiv._clearance(s) > s.bound THEN
            s := pathdiv._widen(s, cost);
        END IF;
        IF (cost + pathdiv._clearance(s) <= s.cut) IS NOT TRUE THEN
            s := pathdiv._admit(s, cost + pathdiv._clearance(s));
        END IF;
        SELECT * INTO s.answer, nodes, cost FROM pathdiv._dijkstra(s);
        s.search_work := s.search_work + s.arc_rows * pathdiv._share(s);
        EXIT WHEN s.cut = 'Infinity' OR cost + pathdiv._clearance(s) <= s.cut * (1 + 1e-12::float8);
        IF s.cut = s.bound THEN
            s := pathdiv._widen(s, cost);
        END IF;
    END LOOP;
    IF s.answer IS NULL THEN
        PERFORM pathdiv._refuse_trip(s);
    ELSIF s.has_turns THEN
        s.answer := pathdiv._without_loops(s, s.answer, nodes);
    END IF;
    s.needed := cost + pathdiv._clearance(s);
    s.last_cost := cost;
END $$;

CREATE OR REPLACE FUNCTION pathdiv._next_path(OUT links bigint[], OUT costs double precision[])
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan
SET work_mem = '64MB' SET extra_float_digits = 3 SET client_min_messages = warning AS $$
DECLARE
    s pathdiv._session := pathdiv._current_session();
BEGIN
    IF s.answer IS NULL THEN
        s := pathdiv._search(s);
    END IF;
    s.round := s.round + 1;
    PERFORM pathdiv._keep_session(s);
    SELECT * INTO links, costs FROM pathdiv._unfold(s, s.answer);
END $$;

CREATE OR REPLACE FUNCTION pathdiv.shortest_path()
RETURNS bigint[] LANGUAGE sql
RETURN (pathdiv._next_path()).links;
COMMENT ON FUNCTION pathdiv.shortest_path IS
'The cheapest legal path at the current costs of the open session, as directed edges: see pathdiv.link().';

-- Replace the original costs of some links for this trip.
CREATE OR REPLACE FUNCTION pathdiv._change_originals(INOUT s pathdiv._session, links bigint[], costs double precision[])
LANGUAGE plpgsql AS $$
DECLARE
    known record := pathdiv._read_costs(s, links);
BEGIN
    IF cardinality(links) IS DISTINCT FROM cardinality(costs)
        OR (SELECT count(DISTINCT link) FROM unnest(links) link) <> cardinality(links)
        OR EXISTS (SELECT FROM unnest(costs) cost WHERE (cost = -1 OR cost BETWEEN 0 AND 1e100) IS NOT TRUE)
    THEN
        RAISE 'changed_links and changed_costs do not fit together.' USING ERRCODE = 'PD001',
            HINT = 'List each directed edge once, with a finite cost of at least 0, or -1 to close it.';
    END IF;
    s := known.s;
    UPDATE pg_temp.pathdiv_cost c SET original = new.cost, cost = new.cost
    FROM unnest(links, costs) new (link, cost) WHERE c.link = new.link;
    s.cost_dead := cardinality(links);
    s := pathdiv._sum_costs(s, NULL);
    s.total_cost := s.total_cost + (SELECT sum(greatest(original, 0) - stored ORDER BY link) FROM pg_temp.pathdiv_cost);
END $$;

CREATE OR REPLACE FUNCTION pathdiv._open(
    id integer, stops bigint[], seed bigint, prune boolean, changed_links bigint[], changed_costs double precision[],
    OUT shortest_cost double precision, OUT total_cost double precision
) LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan
SET work_mem = '64MB' SET extra_float_digits = 3 SET client_min_messages = warning AS $$
DECLARE
    last pathdiv._session := pathdiv._stored_session();
    s pathdiv._session;
    first record;
BEGIN
    PERFORM pathdiv._hold_network(id);
    PERFORM pathdiv._check_stops(id, stops);
    IF to_regclass('pg_temp.pathdiv_cost') IS NULL THEN
        PERFORM pathdiv._create_session_tables();
    ELSIF (last.network_id, last.stops, last.prune) = (id, stops, prune) THEN
        s.reach := last.reach;
    END IF;
    PERFORM pathdiv._empty('pg_temp.pathdiv_cost'), pathdiv._empty('pg_temp.pathdiv_sum'),
        pathdiv._empty('pg_temp.pathdiv_found', ordered => false);

    SELECT id, stops, seed, prune, cardinality(changed_links) > 0, false, 0, 0, 0, 0, 0, 0, 0, 0,
        g.has_turns, g.largest_mark, g.arcs, g.total_cost
    INTO s.network_id, s.stops, s.seed, s.prune, s.has_changes, s.ceiling_reached,
        s.round, s.focus, s.focus_round, s.slack, s.cost_rows, s.cost_dead, s.sum_rows, s.sum_dead,
        s.has_turns, s.span, s.arcs, s.total_cost
    FROM pathdiv._graph g WHERE g.network_id = id;
    SELECT array_agg(j.node >> 16 ORDER BY seq), array_agg(j.restricted ORDER BY seq) INTO s.numbers, s.restricted
    FROM unnest(stops) WITH ORDINALITY stop (vertex_id, seq)
    JOIN pathdiv._junction j ON (j.network_id, j.vertex_id) = (id, stop.vertex_id);
    s.opened := ARRAY(
        SELECT DISTINCT unnest(j.regions) FROM pathdiv._junction j WHERE j.network_id = id AND j.vertex_id = ANY (stops));
    IF s.has_changes THEN
        s := pathdiv._change_originals(s, changed_links, changed_costs);
    END IF;

    IF prune THEN
        first := pathdiv._estimate(s);
        s := first.s;
        s.last_cost := first.cost;
        IF first.cost IS NULL THEN
            PERFORM pathdiv._refuse_trip(s);
        END IF;
    END IF;
    s := pathdiv._search(s);
    s.focus_cost := s.last_cost;
    s.forks := cardinality(s.answer);
    SELECT sum(cost), sum(cost * cost) INTO s.shortest_cost, s.squares
    FROM unnest((pathdiv._unfold(s, s.answer)).costs) cost;
    PERFORM pathdiv._keep_session(s);
    shortest_cost := s.shortest_cost;
    total_cost := s.total_cost;
END $$;

CREATE OR REPLACE FUNCTION pathdiv._shortest_cost(id integer, source bigint, target bigint)
RETURNS double precision LANGUAGE sql
RETURN (pathdiv._open(id, ARRAY[source, target], 0, true, '{}', '{}')).shortest_cost;

-- The arcs, link by link and in both directions, of the edges on any path within the limit.
CREATE OR REPLACE FUNCTION pathdiv._arcs_within(bound double precision)
RETURNS TABLE (link bigint, tail bigint, head bigint, cost double precision)
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off SET work_mem = '64MB' SET extra_float_digits = 3
SET client_min_messages = warning AS $$
DECLARE
    s pathdiv._session := pathdiv._current_session();
BEGIN
    s := pathdiv._focus(s, CASE WHEN s.prune THEN bound ELSE 'Infinity' END);
    PERFORM pathdiv._keep_session(s);
    RETURN QUERY
    SELECT l.link, unnest(l.tails), unnest(l.heads), coalesce(c.original, l.cost)
    FROM (
        SELECT DISTINCT step.link >> 1
        FROM (SELECT DISTINCT segment FROM pathdiv._arcs_between('-Infinity', s.bound)) a,
            pathdiv._segment_links(s.network_id, a.segment) step
    ) used (edge_id)
    CROSS JOIN LATERAL (
        SELECT * FROM pathdiv._link k
        WHERE k.network_id = s.network_id AND k.link BETWEEN 2 * edge_id AND 2 * edge_id + 1 OFFSET 0
    ) l
    LEFT JOIN pg_temp.pathdiv_cost c ON c.link = l.link
    WHERE coalesce(c.original, 0) >= 0;
END $$;
