-- Checks of arguments and of paths.

CREATE OR REPLACE FUNCTION pathdiv._check_positive(name text, value double precision, or_zero boolean DEFAULT false)
RETURNS void LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
    IF (value < 'Infinity' AND (value > 0 OR or_zero AND value = 0)) IS NOT TRUE THEN
        RAISE '% cannot be %.', name, coalesce(value::text, 'NULL') USING ERRCODE = 'PD001',
            HINT = 'Give a finite number ' || CASE WHEN or_zero THEN 'of at least 0.' ELSE 'above 0.' END;
    END IF;
END $$;

CREATE OR REPLACE FUNCTION pathdiv._check_k(k integer)
RETURNS void LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
    IF k IS NULL OR k < 1 THEN
        RAISE 'k cannot be %.', coalesce(k::text, 'NULL')
            USING ERRCODE = 'PD001', HINT = 'Give a whole number of at least 1.';
    ELSIF k > 10000 THEN
        RAISE 'k is %, and the limit is 10,000.', k USING ERRCODE = 'PD002', HINT = 'Ask for fewer at once.';
    END IF;
END $$;

CREATE OR REPLACE FUNCTION pathdiv._check_stops(id integer, stops bigint[])
RETURNS void LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
BEGIN
    IF cardinality(stops) > 27 THEN
        RAISE 'There are % waypoints, and the limit is 25.', cardinality(stops) - 2
            USING ERRCODE = 'PD002', HINT = 'Split the trip.';
    END IF;
    FOR i IN 1 .. cardinality(stops) LOOP
        IF NOT EXISTS (SELECT FROM pathdiv.vertex WHERE network_id = id AND vertex_id = stops[i]) THEN
            RAISE 'The network has no vertex %.', coalesce(stops[i]::text, 'NULL') USING ERRCODE = 'PD020',
                HINT = 'Only junctions and the ends of roads are vertices. Give a point instead, '
                       'or look up an id in table pathdiv.vertex.';
        ELSIF stops[i] = stops[i - 1] THEN
            RAISE '% are both at vertex %.',
                CASE WHEN cardinality(stops) = 2 THEN 'The start and the end' ELSE 'Two stops in a row' END, stops[i]
                USING ERRCODE = 'PD023', HINT = 'Choose places that are farther apart.';
        END IF;
    END LOOP;
END $$;

CREATE OR REPLACE FUNCTION pathdiv._refuse_link(link bigint)
RETURNS double precision LANGUAGE plpgsql AS $$
BEGIN
    RAISE 'The network has no edge % that can be driven %.',
        coalesce((link >> 1)::text, 'NULL'), CASE WHEN link & 1 = 1 THEN 'backward' ELSE 'forward' END
        USING ERRCODE = 'PD021', HINT = 'A directed edge is 2 × edge_id, plus 1 if driven from target to source.';
END $$;

-- The place in a path where its first forbidden turn begins; NULL if it makes none.
CREATE OR REPLACE FUNCTION pathdiv._forbidden_at(id integer, path bigint[])
RETURNS integer LANGUAGE sql STABLE
RETURN (
    SELECT min(i) FROM generate_series(1, cardinality(path) - 1) i
    WHERE (
        SELECT bool_or(f.links = path[i : i + cardinality(f.links) - 1]) FROM pathdiv.forbidden_turn f
        WHERE f.network_id = id AND f.links BETWEEN path[i : i + 1] AND path[i : i + 1] || 9223372036854775807));

-- Drive a path through the search graph, and list the delay on entering each link. The list ends
-- before the first link that may not be entered. A waypoint is a standing start unless it is restricted.
CREATE OR REPLACE FUNCTION pathdiv._drive(id integer, path bigint[], waypoints bigint[] DEFAULT '{}')
RETURNS double precision[] LANGUAGE plpgsql STABLE AS $$
DECLARE
    restarts integer[] := ARRAY(
        SELECT j.node >> 16 FROM pathdiv._junction j WHERE j.network_id = id AND j.vertex_id = ANY (waypoints) AND NOT j.restricted);
    delays double precision[] := '{}';
    l record;
    node bigint;
    arc integer;
BEGIN
    FOR step IN 1 .. cardinality(path) LOOP
        SELECT k.tail, k.tails, k.heads, k.delays INTO l FROM pathdiv._link k WHERE k.network_id = id AND k.link = path[step];
        arc := CASE WHEN l.tail <> ALL (restarts) THEN array_position(l.tails, node) END;
        -- The graph holds only the U-turns that a search can gain by. Whether another is legal is not judged here.
        IF arc IS NULL AND (step = 1 OR l.tail = ANY (restarts) OR path[step] = path[step - 1] # 1) THEN
            arc := array_position(l.tails, l.tail::bigint << 16);
        END IF;
        EXIT WHEN arc IS NULL;
        node := l.heads[arc];
        delays := delays || coalesce(l.delays[arc], 0);
    END LOOP;
    RETURN delays;
END $$;

-- Whether the search graph lets a route turn back at the end of a link.
CREATE OR REPLACE FUNCTION pathdiv._turns_back(id integer, arriving bigint)
RETURNS boolean LANGUAGE sql STABLE
RETURN EXISTS (
    SELECT FROM pathdiv._link a, pathdiv._link b
    WHERE (a.network_id, a.link, b.network_id, b.link) = (id, arriving, id, arriving # 1) AND a.heads && b.tails);

-- What is wrong with a path; NULL if it is connected, open and legal. It may turn back at waypoints.
CREATE OR REPLACE FUNCTION pathdiv._path_fault(id integer, path bigint[], waypoints bigint[] DEFAULT '{}')
RETURNS text LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
DECLARE
    has_turns boolean := (SELECT g.has_turns FROM pathdiv._graph g WHERE g.network_id = id);
    fault text;
    enters_quarter boolean;
BEGIN
    IF coalesce(cardinality(path), 0) = 0 THEN
        RETURN 'it has no edges';
    END IF;
    SELECT (array_agg(said ORDER BY seq) FILTER (WHERE said IS NOT NULL))[1], bool_or(destination_only AND seq > 1)
    INTO fault, enters_quarter
    FROM (
        SELECT seq, destination_only, CASE
            WHEN edge_id IS NULL THEN format('the network has no edge %s', coalesce((link >> 1)::text, 'NULL'))
            WHEN cost < 0 THEN format('edge %s is closed from vertex %s to vertex %s', edge_id, tail, head)
            WHEN seq = 1 THEN NULL
            WHEN tail <> lag(head) OVER steps THEN
                format('edge %s does not start at vertex %s', edge_id, lag(head) OVER steps)
            WHEN link # 1 = lag(link) OVER steps
                AND (SELECT v.turn_round FROM pathdiv.vertex v WHERE (v.network_id, v.vertex_id) = (id, tail)) THEN NULL
            WHEN NOT (SELECT v.through FROM pathdiv.vertex v WHERE (v.network_id, v.vertex_id) = (id, tail)) THEN
                format('vertex %s is closed to through traffic', tail)
            WHEN has_turns AND link # 1 = lag(link) OVER steps AND tail <> ALL (waypoints) THEN
                format('it makes a U-turn at vertex %s', tail)
        END AS said
        FROM unnest(path) WITH ORDINALITY step (link, seq)
        LEFT JOIN LATERAL (
            SELECT e.edge_id,
                CASE WHEN link & 1 = 0 THEN e.cost ELSE e.reverse_cost END AS cost,
                CASE WHEN link & 1 = 0 THEN e.source ELSE e.target END AS tail,
                CASE WHEN link & 1 = 0 THEN e.target ELSE e.source END AS head,
                CASE WHEN link & 1 = 0 THEN e.destination_only ELSE e.reverse_destination_only END AS destination_only
            FROM pathdiv.edge e WHERE (e.network_id, e.edge_id) = (id, link >> 1) OFFSET 0
        ) road ON true
        WINDOW steps AS (ORDER BY seq)
    ) checked;
    IF fault IS NULL AND has_turns THEN
        fault := 'it makes a restricted turn from edge ' || (path[pathdiv._forbidden_at(id, path)] >> 1);
    END IF;
    IF fault IS NULL AND enters_quarter THEN
        fault := 'it passes through roads for destination traffic, which it leaves by edge '
            || (path[cardinality(pathdiv._drive(id, path, waypoints)) + 1] >> 1);
    END IF;
    RETURN fault;
END $$;
