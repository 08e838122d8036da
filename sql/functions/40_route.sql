-- Routing from SQL: the blocks for a strategy of one's own, and the paper's five methods made of them.

CREATE OR REPLACE FUNCTION pathdiv.open_costs(
    network text, source bigint, target bigint, seed bigint DEFAULT NULL, prune boolean DEFAULT true,
    waypoints bigint[] DEFAULT '{}', avoid geometry DEFAULT NULL,
    changed_links bigint[] DEFAULT '{}', changed_costs double precision[] DEFAULT '{}',
    OUT shortest_cost double precision, OUT total_cost double precision
) LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    id integer := pathdiv.network_id(network);
BEGIN
    IF seed < 0 THEN
        RAISE 'seed cannot be %.', seed USING ERRCODE = 'PD001', HINT = 'Give a whole number of at least 0, or leave it out.';
    END IF;
    IF avoid IS NOT NULL THEN
        SELECT array_agg(link), array_agg(CASE WHEN closed.link IS NULL THEN cost ELSE -1 END)
        INTO changed_links, changed_costs
        FROM unnest(changed_links, changed_costs) given (link, cost)
        FULL JOIN unnest(pathdiv._links_in(id, avoid)) closed (link) USING (link);
    END IF;
    SELECT * INTO shortest_cost, total_cost FROM pathdiv._open(
        id, source || coalesce(waypoints, '{}') || target, coalesce(seed, floor(random() * 2 ^ 31)::bigint),
        prune IS NOT FALSE, coalesce(changed_links, '{}'), coalesce(changed_costs, '{}'));
END $$;
COMMENT ON FUNCTION pathdiv.open_costs IS
'Open this connection''s cost session for a trip between vertices, in place of any earlier one. Edges that '
'touch avoid are closed, and changed_links get changed_costs (-1 closes). Returns the cost of the shortest '
'path and of all directed edges together, in the network''s cost unit.';

CREATE OR REPLACE FUNCTION pathdiv._keep(links bigint[], costs double precision[])
RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO pg_temp.pathdiv_found SELECT count(*) + 1, _keep.links, _keep.costs FROM pg_temp.pathdiv_found;
END $$;

CREATE OR REPLACE FUNCTION pathdiv.keep_path(links bigint[])
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    s pathdiv._session := pathdiv._current_session();
    fault text := pathdiv._path_fault(s.network_id, links, s.stops[2 : pathdiv._legs(s)]);
    known record;
BEGIN
    IF fault IS NULL THEN
        known := pathdiv._read_costs(s, links);
        fault := CASE
            WHEN -1 = ANY (known.originals) THEN 'it uses an edge that is closed for this trip'
            WHEN (SELECT tail FROM pathdiv._link WHERE (network_id, link) = (s.network_id, links[1])) <> s.numbers[1]
                OR (SELECT head FROM pathdiv._link WHERE (network_id, link) = (s.network_id, links[cardinality(links)]))
                    <> s.numbers[pathdiv._legs(s) + 1]
            THEN 'it does not lead from the trip''s start to its end' END;
    END IF;
    IF fault IS NOT NULL THEN
        RAISE 'The path cannot be kept: %.', fault USING ERRCODE = 'PD031',
            HINT = 'Keep what pathdiv.shortest_path() or pathdiv.k_shortest_paths() returned.';
    END IF;
    PERFORM pathdiv._keep_session(known.s), pathdiv._keep(links, known.originals);
END $$;
COMMENT ON FUNCTION pathdiv.keep_path IS 'Add a path to those that pathdiv.save_run will store.';

CREATE OR REPLACE FUNCTION pathdiv._save(
    method text, parameters jsonb, k integer, source_snap_m double precision, target_snap_m double precision
) RETURNS integer LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    s pathdiv._session := pathdiv._current_session();
    kept integer := (SELECT count(*) FROM pg_temp.pathdiv_found);
    id integer;
BEGIN
    IF kept = 0 THEN
        RAISE 'There is no path to save.' USING ERRCODE = 'PD031', HINT = 'Call pathdiv.keep_path for each path first.';
    ELSIF coalesce(method, '') = '' OR jsonb_typeof(parameters) IS DISTINCT FROM 'object' THEN
        RAISE 'A run needs a method name, and parameters that are a JSON object.'
            USING ERRCODE = 'PD001', HINT = 'For example: pathdiv.save_run(''toll'', ''{"seconds": 5}'').';
    END IF;
    PERFORM pathdiv._check_k(kept);
    INSERT INTO pathdiv.run (
        network_id, method, parameters, k, seed, source, target, waypoints, source_snap_m, target_snap_m,
        changed_links, changed_costs, shortest_cost, ceiling_reached, engine, pruned, note)
    SELECT s.network_id, method, parameters, coalesce(k, kept), s.seed,
        s.stops[1], s.stops[pathdiv._legs(s) + 1], s.stops[2 : pathdiv._legs(s)], source_snap_m, target_snap_m,
        coalesce(array_agg(link ORDER BY link), '{}'), coalesce(array_agg(original ORDER BY link), '{}'),
        s.shortest_cost, s.ceiling_reached, 'pgrouting', s.prune,
        CASE WHEN kept < k THEN format('Only %s, fewer than the %s asked for.',
            CASE kept WHEN 1 THEN '1 simple path exists' ELSE kept || ' simple paths exist' END, k) END
    FROM pg_temp.pathdiv_cost WHERE original <> stored
    RETURNING run_id INTO id;

    INSERT INTO pathdiv.path (run_id, path_index, cost)
    SELECT id, path_index, (SELECT sum(cost) FROM unnest(costs) cost) FROM pg_temp.pathdiv_found ORDER BY path_index;
    INSERT INTO pathdiv.path_edge (run_id, path_index, seq, forward, edge_id, cost)
    SELECT id, path_index, seq, pathdiv.link_forward(link), pathdiv.link_edge(link), cost
    FROM (SELECT * FROM pg_temp.pathdiv_found ORDER BY path_index) f,
        unnest(links, costs) WITH ORDINALITY step (link, cost, seq);
    PERFORM pathdiv._empty('pg_temp.pathdiv_found', ordered => false);
    RETURN id;
END $$;

CREATE OR REPLACE FUNCTION pathdiv.save_run(method text, parameters jsonb DEFAULT '{}')
RETURNS integer LANGUAGE sql
RETURN pathdiv._save(method, parameters, NULL, NULL, NULL);
COMMENT ON FUNCTION pathdiv.save_run IS 'Store the kept paths of the open session as a run, and return its run_id.';

-- Find and keep the paths of one method in the open session. Returns the parameters that it used.
CREATE OR REPLACE FUNCTION pathdiv._diversify(
    method text, k integer, p double precision, delta double precision, tau double precision, cumulative boolean
) RETURNS jsonb LANGUAGE plpgsql SET search_path FROM CURRENT SET extra_float_digits = 3 AS $$
DECLARE
    total_cost double precision := (pathdiv._current_session()).total_cost;
    parameters jsonb := CASE method
        WHEN 'pp' THEN jsonb_build_object('p', p)
        WHEN 'gr' THEN jsonb_build_object('delta', delta, 'tau', tau)
        WHEN 'pr' THEN jsonb_build_object('delta', delta, 'tau', tau, 'cumulative', cumulative IS TRUE)
        ELSE '{}' END;
    path record;
BEGIN
    IF (method IN ('pp', 'pp-inf', 'gr', 'pr', 'ksp')) IS NOT TRUE THEN
        RAISE 'There is no method %.', quote_nullable(method)
            USING ERRCODE = 'PD001', HINT = 'Choose one of: pp, pp-inf, gr, pr, ksp.';
    END IF;
    PERFORM pathdiv._check_k(k), pathdiv._check_positive('p', p),
        pathdiv._check_positive('delta', delta), pathdiv._check_positive('tau', tau);
    IF method = 'ksp' THEN
        PERFORM pathdiv._keep(links, costs) FROM pathdiv._k_paths(k);
        RETURN parameters;
    END IF;
    FOR round IN 1 .. k LOOP
        path := pathdiv._next_path();
        PERFORM pathdiv._keep(path.links, path.costs);
        EXIT WHEN round = k;
        CASE method
            WHEN 'pp' THEN PERFORM pathdiv.multiply_costs(path.links, 1 + p);
            WHEN 'pp-inf' THEN PERFORM pathdiv.set_costs(path.links, coalesce(nullif(2 * total_cost, 0), 1));
            WHEN 'gr' THEN PERFORM pathdiv.randomize_all_costs(delta, tau);
            WHEN 'pr' THEN PERFORM pathdiv.randomize_costs(path.links, delta, tau, cumulative);
        END CASE;
    END LOOP;
    RETURN parameters;
END $$;

CREATE OR REPLACE FUNCTION pathdiv.route(
    network text, source bigint, target bigint, method text DEFAULT 'pp', k integer DEFAULT 100,
    p double precision DEFAULT 0.03, delta double precision DEFAULT 0.1, tau double precision DEFAULT 0.001,
    cumulative boolean DEFAULT false, seed bigint DEFAULT NULL, prune boolean DEFAULT true,
    waypoints bigint[] DEFAULT '{}', avoid geometry DEFAULT NULL,
    changed_links bigint[] DEFAULT '{}', changed_costs double precision[] DEFAULT '{}'
) RETURNS integer LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM pathdiv.open_costs(network, source, target, seed, prune, waypoints, avoid, changed_links, changed_costs);
    RETURN pathdiv._save(method, pathdiv._diversify(method, k, p, delta, tau, cumulative), k, NULL, NULL);
END $$;
COMMENT ON FUNCTION pathdiv.route(
    text, bigint, bigint, text, integer, double precision, double precision, double precision, boolean, bigint,
    boolean, bigint[], geometry, bigint[], double precision[]
) IS 'Find and store k paths between two vertices with method pp, pp-inf, gr, pr or ksp, and return the run_id. '
'tau and changed_costs are in the network''s cost unit.';

CREATE OR REPLACE FUNCTION pathdiv.route(
    network text, source geometry, target geometry, method text DEFAULT 'pp', k integer DEFAULT 100,
    p double precision DEFAULT 0.03, delta double precision DEFAULT 0.1, tau double precision DEFAULT 0.001,
    cumulative boolean DEFAULT false, seed bigint DEFAULT NULL, prune boolean DEFAULT true,
    waypoints geometry[] DEFAULT '{}', avoid geometry DEFAULT NULL,
    changed_links bigint[] DEFAULT '{}', changed_costs double precision[] DEFAULT '{}',
    max_snap_m double precision DEFAULT 1000
) RETURNS integer LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    id integer := pathdiv.network_id(network);
    stops bigint[];
    snaps_m double precision[];
BEGIN
    SELECT array_agg(vertex_id ORDER BY ordinality), array_agg(distance_m ORDER BY ordinality) INTO stops, snaps_m
    FROM pathdiv._place_trip(id, ARRAY[source] || waypoints || ARRAY[target], max_snap_m, false) WITH ORDINALITY;
    PERFORM pathdiv.open_costs(network, stops[1], stops[cardinality(stops)], seed, prune, stops[2 : cardinality(stops) - 1], avoid, changed_links, changed_costs);
    RETURN pathdiv._save(
        method, pathdiv._diversify(method, k, p, delta, tau, cumulative), k, snaps_m[1], snaps_m[cardinality(stops)]);
END $$;
COMMENT ON FUNCTION pathdiv.route(
    text, geometry, geometry, text, integer, double precision, double precision, double precision, boolean, bigint,
    boolean, geometry[], geometry, bigint[], double precision[], double precision
) IS 'The same between two points, which snap to the nearest vertices if a road is within max_snap_m metres.';
