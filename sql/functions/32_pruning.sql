-- Choosing the arcs that pgRouting is given, in two steps.
--
-- No path through a segment from u to v costs less than d(source, u) + cost + d(v, target). The pool
-- holds the segments for which that is within its reach, at the network's own costs. The arcs are
-- those of the pool for which it was within the bound at the costs of the last focus. Every path that
-- is left out cost more than the bound then, and has gained at most the slack since. So an answer
-- with cost + slack <= bound is the true one. Distances ignore turn rules, which only lengthens paths.

CREATE OR REPLACE FUNCTION pathdiv._legs(s pathdiv._session)
RETURNS integer LANGUAGE sql IMMUTABLE
RETURN cardinality((s).stops) - 1;

-- By how much a path can have become cheaper since the focus. Each leg may use a link once.
CREATE OR REPLACE FUNCTION pathdiv._slack(s pathdiv._session)
RETURNS double precision LANGUAGE plpgsql AS $$
BEGIN
    RETURN pathdiv._legs(s) * (
        SELECT coalesce(sum(greatest(
            CASE WHEN s.delta IS NULL THEN basis ELSE pathdiv._background(s, link, original) END - cost, 0)), 0)
        FROM pg_temp.pathdiv_cost
        WHERE (focus = s.focus OR s.delta IS NOT NULL) AND segment IS NOT NULL AND NOT dead_end);
END $$;

-- Noise on the whole network can lower any cost, so there the bound is Chernoff's. For any rate r, the
-- chance that one of a set of paths draws a cost below c is at most exp(-r × (m - c)), where m is
-- their least sum of cost - r × variance / 2 - ln(choices) / r over segments. The last term pays for
-- the number of paths. This rate makes the bound tightest for paths like the shortest.
CREATE OR REPLACE FUNCTION pathdiv._noise_rate(s pathdiv._session)
RETURNS double precision LANGUAGE sql IMMUTABLE
RETURN sqrt(2 * (21 + 0.7 * (s).forks) / greatest(pathdiv._legs(s) * (s).delta ^ 2 * (s).squares, 1e-12));

-- How far an answer must stay below the bound. exp(-21) is less than one in a billion.
CREATE OR REPLACE FUNCTION pathdiv._clearance(s pathdiv._session)
RETURNS double precision LANGUAGE sql IMMUTABLE
RETURN (s).slack + CASE WHEN (s).delta IS NULL THEN 0 ELSE 21 / pathdiv._noise_rate(s) END;

-- Given no rows, pgr_drivingDistance 3.4 leaves its SPI connection open, and the PL/pgSQL function
-- around it then crashes the server. So it always gets one idle edge.
CREATE OR REPLACE FUNCTION pathdiv._as_edges(segments text, source name, target name)
RETURNS text LANGUAGE sql STABLE
RETURN format(
    'SELECT segment AS id, %I AS source, %I AS target, weight AS cost FROM (%s) g UNION ALL SELECT -1, -1, -2, 0',
    source, target, segments);

-- A query for the rows of another, with least_cost added, that lie on a path within the bound.
CREATE OR REPLACE FUNCTION pathdiv._within(s pathdiv._session, segments text, bound double precision)
RETURNS text LANGUAGE sql STABLE
RETURN format(
    'SELECT g.*, there.agg_cost + g.weight + back.agg_cost AS least_cost FROM (%1$s) g'
    ' JOIN pgr_drivingDistance(%2$L, %4$s::bigint, %6$L::float8) there ON there.node = g.tail'
    ' JOIN pgr_drivingDistance(%3$L, %5$s::bigint, %6$L::float8) back ON back.node = g.head'
    ' WHERE there.agg_cost + g.weight + back.agg_cost <= %6$L',
    segments, pathdiv._as_edges(segments, 'tail', 'head'), pathdiv._as_edges(segments, 'head', 'tail'),
    (s).numbers[1]::bigint << 5,
    (s).numbers[pathdiv._legs(s) + 1]::bigint << 5 | pathdiv._legs(s),
    -- Sums that are taken in another order differ in the last digits.
    least(bound, 1e300) * (1 + 1e-9::float8));

-- The segments that the landmarks do not rule out for a leg between vertices with marks a and b.
CREATE OR REPLACE FUNCTION pathdiv._segments_between(
    id integer, opened integer[], a double precision[], b double precision[], reach double precision
) RETURNS TABLE (
    segment integer, tail integer, head integer, cost double precision, squares double precision,
    choices integer, tails bigint[], heads bigint[]
) LANGUAGE sql STABLE AS $$
    SELECT segment, tail, head, cost, squares, choices, tails, heads FROM pathdiv._segment
    WHERE network_id = id AND opened IS NOT NULL AND region <> ALL (opened) AND (reach = 'Infinity'
        OR mark1 BETWEEN (a[1] + b[1] - reach) / 2 AND (a[1] + b[1] + reach) / 2
        AND mark2 BETWEEN (a[2] + b[2] - reach) / 2 AND (a[2] + b[2] + reach) / 2
        AND mark3 BETWEEN (a[3] + b[3] - reach) / 2 AND (a[3] + b[3] + reach) / 2
        AND mark4 BETWEEN (a[4] + b[4] - reach) / 2 AND (a[4] + b[4] + reach) / 2
        AND greatest(abs(mark1 - a[1]), abs(mark2 - a[2]), abs(mark3 - a[3]), abs(mark4 - a[4]))
            + greatest(abs(mark1 - b[1]), abs(mark2 - b[2]), abs(mark3 - b[3]), abs(mark4 - b[4])) <= reach)
    UNION ALL
    SELECT number, tail, head, cost, CASE WHEN dead_end THEN 0 ELSE cost * cost END, choices, tails, heads
    FROM pathdiv._link WHERE network_id = id AND (opened IS NULL OR region = ANY (opened))
$$;

-- The segments for each leg of the trip. Arriving at a stop leads over to the next leg.
CREATE OR REPLACE FUNCTION pathdiv._trip_segments(s pathdiv._session, reach double precision)
RETURNS text LANGUAGE sql STABLE
RETURN (
    SELECT string_agg(format(
        'SELECT tail::bigint << 5 | %1$s AS tail, head::bigint << 5 | (%1$s + (head = %2$s)::integer) AS head,'
        ' cost AS weight, squares, segment, choices, tails, heads'
        ' FROM pathdiv._segments_between(%3$s, %4$L, %5$L, %6$L, %7$L)',
        leg - 1, (s).numbers[leg + 1], (s).network_id, CASE WHEN (s).prune THEN (s).opened END,
        a.marks, b.marks, reach + 1e-9 * (reach + (s).span)), ' UNION ALL ' ORDER BY leg)
    FROM generate_series(1, pathdiv._legs(s)) leg
    JOIN pathdiv._junction a ON (a.network_id, a.vertex_id) = ((s).network_id, (s).stops[leg])
    JOIN pathdiv._junction b ON (b.network_id, b.vertex_id) = ((s).network_id, (s).stops[leg + 1]));

-- Beyond a few crossings of the network, little is left to rule out.
CREATE OR REPLACE FUNCTION pathdiv._capped_reach(s pathdiv._session, reach double precision)
RETURNS double precision LANGUAGE sql IMMUTABLE
RETURN CASE WHEN reach < 2 * pathdiv._legs(s) * (s).span THEN reach ELSE 'Infinity' END;

-- The pool depends on the trip alone, so the next run between the same stops reuses it. What is
-- chosen from it does not depend on how far it happens to reach.
CREATE OR REPLACE FUNCTION pathdiv._fill_pool(INOUT s pathdiv._session, reach double precision)
LANGUAGE plpgsql SET enable_mergejoin = off SET enable_nestloop = off AS $$
BEGIN
    s.reach := pathdiv._capped_reach(s, reach);
    PERFORM pathdiv._empty('pg_temp.pathdiv_pool', ordered => false);
    EXECUTE format(
        'INSERT INTO pg_temp.pathdiv_pool'
        ' SELECT tail, head, weight, least_cost, squares, segment, choices, tails, heads FROM (%s) g',
        pathdiv._within(s, pathdiv._trip_segments(s, s.reach), s.reach));
END $$;

-- Fill the pool until it holds a path. last_cost becomes the least that one can cost; NULL if there is none.
CREATE OR REPLACE FUNCTION pathdiv._first_pool(INOUT s pathdiv._session)
LANGUAGE plpgsql AS $$
DECLARE
    at_least double precision := (
        SELECT sum((SELECT max(abs(x - y)) FROM unnest(a.marks, b.marks) m (x, y)))
        FROM generate_series(1, pathdiv._legs(s)) leg
        JOIN pathdiv._junction a ON (a.network_id, a.vertex_id) = (s.network_id, s.stops[leg])
        JOIN pathdiv._junction b ON (b.network_id, b.vertex_id) = (s.network_id, s.stops[leg + 1]));
BEGIN
    IF s.reach IS NULL THEN
        s := pathdiv._fill_pool(s, greatest(1.75 * at_least, s.span / 50));
    END IF;
    LOOP
        s.last_cost := (SELECT min(least_cost) FROM pg_temp.pathdiv_pool);
        EXIT WHEN s.last_cost IS NOT NULL OR s.reach = 'Infinity';
        s := pathdiv._fill_pool(s, 2.5 * s.reach);
    END LOOP;
END $$;

-- The reach that holds every path whose current cost is within a bound.
CREATE OR REPLACE FUNCTION pathdiv._reach_for(s pathdiv._session, bound double precision)
RETURNS double precision LANGUAGE plpgsql AS $$
DECLARE
    reach double precision := bound + pathdiv._legs(s) * (
        SELECT coalesce(sum(greatest(stored - pathdiv._searched(dead_end OR s.delta IS NOT NULL, original, cost), 0)), 0)
        FROM pg_temp.pathdiv_cost WHERE original >= 0 AND segment IS NOT NULL);
BEGIN
    -- Under noise, a path beyond it would need six deviations of luck even if it were a single link.
    RETURN pathdiv._capped_reach(s, CASE WHEN s.delta IS NULL THEN reach
        WHEN s.delta < 0.16 THEN reach / (1 - 6 * s.delta) ELSE 'Infinity' END);
END $$;

-- A query for the open segments of a pool, with their current cost, and the weight that bounds it.
CREATE OR REPLACE FUNCTION pathdiv._current_segments(s pathdiv._session, pool text)
RETURNS text LANGUAGE sql STABLE
RETURN format(
    'SELECT segment, tail, head, tails, heads, coalesce(c.cost, p.cost) AS cost, %s AS weight'
    ' FROM (%s) p LEFT JOIN ('
    '    SELECT segment, min(original) < 0 AS closed,'
    '        sum(pathdiv._searched(dead_end OR %L, original, cost) ORDER BY link) AS cost,'
    '        sum(CASE WHEN dead_end THEN 0 ELSE original * original END ORDER BY link) AS squares'
    '    FROM pg_temp.pathdiv_cost GROUP BY segment'
    ' ) c USING (segment) WHERE closed IS NOT TRUE',
    CASE WHEN (s).delta IS NULL THEN 'coalesce(c.cost, p.cost)' ELSE format(
        'greatest(coalesce(c.cost, p.cost) - %L::float8 * coalesce(c.squares, p.squares) - ln(choices) / %L::float8, 0)',
        pathdiv._noise_rate(s) * pathdiv._legs(s) * (s).delta ^ 2 / 2, pathdiv._noise_rate(s)) END,
    pool, (s).delta IS NOT NULL);

-- Choose the arcs anew, so that they hold every path whose current cost is within the bound.
CREATE OR REPLACE FUNCTION pathdiv._focus(INOUT s pathdiv._session, bound double precision)
LANGUAGE plpgsql SET enable_mergejoin = off SET enable_nestloop = off AS $$
DECLARE
    reach double precision := pathdiv._reach_for(s, bound);
    segments text;
BEGIN
    IF NOT s.prune THEN
        segments := pathdiv._current_segments(
            s, format('SELECT *, weight AS cost FROM (%s) g', pathdiv._trip_segments(s, 'Infinity')));
    ELSE
        IF reach > s.reach THEN
            s := pathdiv._fill_pool(s, 1.5 * reach);
        END IF;
        segments := pathdiv._current_segments(s, format(
            'SELECT * FROM pg_temp.pathdiv_pool WHERE least_cost <= %L', reach * (1 + 1e-9::float8)));
        IF bound < 'Infinity' THEN
            segments := pathdiv._within(s, segments, bound);
        END IF;
    END IF;

    -- Ties go to the first row, so the order is fixed. At a stop, turn rules start afresh, except
    -- at a waypoint where they could be dodged that way.
    PERFORM pathdiv._empty('pg_temp.pathdiv_arc');
    EXECUTE format(
        'INSERT INTO pg_temp.pathdiv_arc'
        ' SELECT unnest(tails) << 5 | (tail & 31), (unnest(heads) & CASE'
        '        WHEN (head # tail) & 31 = 0 OR (head & 31 < $1 AND $2[(head & 31) + 1]) THEN -1 ELSE -65536 END'
        '    ) << 5 | (head & 31), cost, segment'
        ' FROM (SELECT * FROM (%s) g ORDER BY segment::bigint << 5 | (tail & 31)) g', segments)
        USING pathdiv._legs(s), s.restricted;
    GET DIAGNOSTICS s.arc_rows = ROW_COUNT;
    s.arc_dead := 0;
    s.bound := bound;
    s.focus := s.focus + 1;
    s.slack := 0;

    IF s.delta IS NOT NULL THEN
        PERFORM pathdiv._empty('pg_temp.pathdiv_noisy');
        INSERT INTO pg_temp.pathdiv_noisy
        SELECT l.link, l.cost, a.segment
        FROM (SELECT DISTINCT segment FROM pg_temp.pathdiv_arc ORDER BY segment) a,
            pathdiv._segment_links(s.network_id, a.segment) l
        WHERE NOT (l.dead_end AND s.prune);
        s := pathdiv._draw_arcs(s);
        s.slack := pathdiv._slack(s);
    END IF;
END $$;

-- Focus again after a search whose answer had this cost and was not proven; NULL if it found none.
-- The margin is meant to last about ten rounds, since a focus takes as long as three searches.
CREATE OR REPLACE FUNCTION pathdiv._widen(INOUT s pathdiv._session, cost double precision)
LANGUAGE plpgsql AS $$
DECLARE
    bound double precision;
BEGIN
    IF NOT s.prune THEN
        bound := 'Infinity';
    ELSIF cost IS NULL THEN
        bound := pathdiv._capped_reach(s, 1.5 * s.bound + s.span / 100);
    ELSE
        s.margin := CASE
            WHEN s.margin IS NULL THEN 0.03 * cost
            WHEN s.round = s.focus_round THEN s.margin
            ELSE least(10 * (cost + s.slack - s.focus_cost) / (s.round - s.focus_round), 4 * s.margin + cost / 100)
        END;
        s.margin := greatest(s.margin, 0);
        s.focus_round := s.round;
        s.focus_cost := cost;
        bound := cost + s.margin + CASE WHEN s.delta IS NULL THEN 0 ELSE pathdiv._clearance(s) END;
        IF s.margin > pathdiv._legs(s) * s.span THEN
            bound := 'Infinity';
        END IF;
    END IF;
    s := pathdiv._focus(s, bound);
END $$;
