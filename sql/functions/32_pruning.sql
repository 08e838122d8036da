-- Choosing the arcs that pgRouting is given, in three steps.
--
-- No path through a segment from u to v costs less than d(source, u) + cost + d(v, target).
-- 1. The pool holds the segments for which that is within its reach, going by the landmarks.
-- 2. A focus takes exact distances in the pool at current costs, and holds the segments whose least
--    cost is within its bound.
-- 3. The arcs are those of the focus within the cut, which is kept just above the expected answer.
-- Every path that is left out cost more than the cut at the focus, and has gained at most the slack
-- since. So an answer with cost + slack <= cut is the true one. Distances ignore turn rules, which
-- only lengthen paths.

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

-- How far an answer must stay below the cut. exp(-21) is less than one in a billion.
CREATE OR REPLACE FUNCTION pathdiv._clearance(s pathdiv._session)
RETURNS double precision LANGUAGE sql IMMUTABLE
RETURN (s).slack + CASE WHEN (s).delta IS NULL THEN 0 ELSE 21 / pathdiv._noise_rate(s) END;

-- What a new focus leaves of it.
CREATE OR REPLACE FUNCTION pathdiv._doubt(s pathdiv._session)
RETURNS double precision LANGUAGE sql IMMUTABLE
RETURN CASE WHEN (s).delta IS NULL THEN 0 ELSE pathdiv._clearance(s) END;

-- Given no rows, pgr_drivingDistance 3.4 leaves its SPI connection open, and the PL/pgSQL function
-- around it then crashes the server. So it always gets one idle edge.
CREATE OR REPLACE FUNCTION pathdiv._as_edges(segments text, source name, target name)
RETURNS text LANGUAGE sql STABLE
RETURN format(
    'SELECT segment AS id, %I AS source, %I AS target, weight AS cost FROM (%s) g UNION ALL SELECT -1, -1, -2, 0',
    source, target, segments);

-- Sums that are taken in another order differ in the last digits.
CREATE OR REPLACE FUNCTION pathdiv._leniently(bound double precision)
RETURNS double precision LANGUAGE sql IMMUTABLE
RETURN least(bound, 1e300) * (1 + 1e-9::float8);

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
    pathdiv._leniently(bound));

-- For each leg of the trip, the marks of its ends and the least that it can cost.
CREATE OR REPLACE FUNCTION pathdiv._leg_marks(s pathdiv._session)
RETURNS TABLE (leg integer, a double precision[], b double precision[], least_cost double precision)
LANGUAGE plpgsql STABLE AS $$
BEGIN
    b := (SELECT marks FROM pathdiv._junction WHERE (network_id, vertex_id) = (s.network_id, s.stops[1]));
    FOR stop IN 2 .. cardinality(s.stops) LOOP
        leg := stop - 2;
        a := b;
        b := (SELECT marks FROM pathdiv._junction WHERE (network_id, vertex_id) = (s.network_id, s.stops[stop]));
        least_cost := (SELECT max(abs(x - y)) FROM unnest(a, b) m (x, y));
        RETURN NEXT;
    END LOOP;
END $$;

-- The segments that may be within reach for a leg between vertices with marks a and b.
CREATE OR REPLACE FUNCTION pathdiv._segments_between(
    id integer, opened integer[], a double precision[], b double precision[], reach double precision
) RETURNS TABLE (
    segment integer, tail integer, head integer, cost double precision, least_cost double precision,
    squares double precision, choices integer, tails bigint[], heads bigint[]
) LANGUAGE sql STABLE AS $$
    SELECT segment, tail, head, cost,
        greatest(abs(mark1 - a[1]), abs(mark2 - a[2]), abs(mark3 - a[3]), abs(mark4 - a[4]),
            abs(mark5 - a[5]), abs(mark6 - a[6]), abs(mark7 - a[7]), abs(mark8 - a[8]))
        + greatest(abs(mark1 - b[1]), abs(mark2 - b[2]), abs(mark3 - b[3]), abs(mark4 - b[4]),
            abs(mark5 - b[5]), abs(mark6 - b[6]), abs(mark7 - b[7]), abs(mark8 - b[8])),
        squares, choices, tails, heads
    FROM pathdiv._segment
    WHERE network_id = id AND opened IS NOT NULL AND region <> ALL (opened) AND (reach = 'Infinity'
        OR mark1 BETWEEN (a[1] + b[1] - reach) / 2 AND (a[1] + b[1] + reach) / 2
        AND mark2 BETWEEN (a[2] + b[2] - reach) / 2 AND (a[2] + b[2] + reach) / 2
        AND mark3 BETWEEN (a[3] + b[3] - reach) / 2 AND (a[3] + b[3] + reach) / 2
        AND mark4 BETWEEN (a[4] + b[4] - reach) / 2 AND (a[4] + b[4] + reach) / 2)
    UNION ALL
    SELECT number, tail, head, cost, 0, CASE WHEN dead_end THEN 0 ELSE cost * cost END, choices, tails, heads
    FROM pathdiv._link WHERE network_id = id AND (opened IS NULL OR region = ANY (opened))
    OFFSET 0
$$;

-- Beyond a few crossings of the network, little is left to rule out.
CREATE OR REPLACE FUNCTION pathdiv._capped_reach(s pathdiv._session, reach double precision)
RETURNS double precision LANGUAGE sql IMMUTABLE
RETURN CASE WHEN reach < 2 * pathdiv._legs(s) * (s).span THEN reach ELSE 'Infinity' END;

-- Extend the pool. Each leg of the trip has its own copy of a segment, and arriving at a stop leads
-- over to the next leg. The pool depends on the trip alone, so the next run between the same stops
-- reuses it. What is chosen from it does not depend on how far it happens to reach.
CREATE OR REPLACE FUNCTION pathdiv._fill_pool(INOUT s pathdiv._session, reach double precision)
LANGUAGE plpgsql SET plan_cache_mode = force_custom_plan AS $$
DECLARE
    l record;
BEGIN
    IF s.reach IS NULL THEN
        PERFORM pathdiv._empty('pg_temp.pathdiv_pool', ordered => false);
    END IF;
    FOR l IN SELECT *, sum(least_cost) OVER () - least_cost AS other_legs FROM pathdiv._leg_marks(s) LOOP
        EXECUTE
            'INSERT INTO pg_temp.pathdiv_pool'
            ' SELECT tail::bigint << 5 | $1, head::bigint << 5 | ($1 + (head = $2)::integer),'
            '    cost, least_cost + $3, squares, segment, choices, tails, heads'
            ' FROM pathdiv._segments_between($4, $5, $6, $7, $8)'
            ' WHERE least_cost + $3 > $9 AND least_cost + $3 <= $10'
        USING l.leg, s.numbers[l.leg + 2], l.other_legs,
            s.network_id, CASE WHEN s.prune THEN s.opened END, l.a, l.b, reach - l.other_legs + 1e-9 * (reach + s.span),
            coalesce(s.reach, -1), reach;
    END LOOP;
    s.reach := reach;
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
    RETURN pathdiv._capped_reach(s, 1e-9 * (reach + s.span) + CASE WHEN s.delta IS NULL THEN reach
        WHEN s.delta < 0.16 THEN reach / (1 - 6 * s.delta) ELSE 'Infinity' END);
END $$;

-- A query for the open segments within reach, with their current cost, and the weight that bounds it.
CREATE OR REPLACE FUNCTION pathdiv._current_segments(s pathdiv._session, reach double precision)
RETURNS text LANGUAGE sql STABLE
RETURN format(
    'SELECT segment, tail, head, tails, heads, coalesce(c.cost, p.cost) AS cost, %s AS weight'
    ' FROM pg_temp.pathdiv_pool p LEFT JOIN ('
    '    SELECT segment, min(original) < 0 AS closed,'
    '        sum(pathdiv._searched(dead_end OR %L, original, cost) ORDER BY link) AS cost,'
    '        sum(CASE WHEN dead_end THEN 0 ELSE original * original END ORDER BY link) AS squares'
    '    FROM pg_temp.pathdiv_cost GROUP BY segment'
    ' ) c USING (segment) WHERE least_cost <= %L AND closed IS NOT TRUE',
    CASE WHEN (s).delta IS NULL THEN 'coalesce(c.cost, p.cost)' ELSE format(
        'greatest(coalesce(c.cost, p.cost) - %L::float8 * coalesce(c.squares, p.squares) - ln(choices) / %L::float8, 0)',
        pathdiv._noise_rate(s) * pathdiv._legs(s) * (s).delta ^ 2 / 2, pathdiv._noise_rate(s)) END,
    (s).delta IS NOT NULL, reach);

-- Take a new focus, which holds every path whose current cost is within the bound. It has no arcs yet.
CREATE OR REPLACE FUNCTION pathdiv._focus(INOUT s pathdiv._session, bound double precision)
LANGUAGE plpgsql AS $$
DECLARE
    reach double precision := pathdiv._reach_for(s, bound);
BEGIN
    IF (reach <= s.reach) IS NOT TRUE THEN
        s := pathdiv._fill_pool(s, pathdiv._capped_reach(s, 1.3 * reach));
    END IF;
    PERFORM pathdiv._fill_focus(s, pathdiv._current_segments(s, reach), bound);
    PERFORM pathdiv._empty('pg_temp.pathdiv_arc'), pathdiv._empty('pg_temp.pathdiv_noisy');
    s.arc_rows := 0;
    s.arc_dead := 0;
    s.bound := bound;
    s.cut := '-Infinity';
    s.stale := false;
    s.focus_work := 4 * (SELECT count(*) FROM pg_temp.pathdiv_pool WHERE least_cost <= reach);
    s.search_work := 0;
    s.focus := s.focus + 1;
    s.slack := CASE WHEN s.delta IS NULL THEN 0 ELSE pathdiv._slack(s) END;
END $$;

CREATE OR REPLACE FUNCTION pathdiv._fill_focus(s pathdiv._session, segments text, bound double precision)
RETURNS void LANGUAGE plpgsql SET enable_mergejoin = off SET enable_nestloop = off AS $$
BEGIN
    PERFORM pathdiv._empty('pg_temp.pathdiv_focus', ordered => false);
    EXECUTE format(
        'INSERT INTO pg_temp.pathdiv_focus SELECT least_cost, tail, head, cost, segment, tails, heads FROM (%s) g',
        CASE WHEN bound < 'Infinity' THEN pathdiv._within(s, segments, bound)
            ELSE format('SELECT *, 0 AS least_cost FROM (%s) g', segments) END);
END $$;

-- Raise the cut, within the bound, and add the arcs that then come under it.
CREATE OR REPLACE FUNCTION pathdiv._admit(INOUT s pathdiv._session, cut double precision)
LANGUAGE plpgsql AS $$
DECLARE
    above double precision := pathdiv._leniently(s.cut);
    up_to double precision;
    added integer[];
BEGIN
    s.cut := CASE WHEN s.bound < 'Infinity' THEN least(cut, s.bound) ELSE s.bound END;
    up_to := pathdiv._leniently(s.cut);
    -- Ties go to the first row, so the order is fixed. At a stop, turn rules start afresh, except
    -- at a waypoint where they could be dodged that way.
    WITH arc AS (
        INSERT INTO pg_temp.pathdiv_arc
        SELECT unnest(tails) << 5 | (tail & 31),
            (unnest(heads) & CASE
                WHEN (head # tail) & 31 = 0 OR (head & 31 < pathdiv._legs(s) AND s.restricted[(head & 31) + 1])
                THEN -1 ELSE -65536 END) << 5 | (head & 31),
            cost, segment
        FROM (
            SELECT * FROM pg_temp.pathdiv_focus WHERE least_cost > above AND least_cost <= up_to
            ORDER BY segment::bigint << 5 | (tail & 31)
        ) admitted
        RETURNING source, target, segment
    ), noisy AS (
        INSERT INTO pg_temp.pathdiv_noisy
        SELECT source, target, segment, l.dead_end AND s.prune,
            l.links[1], l.costs[1], nullif(l.links[2:], '{}'), nullif(l.costs[2:], '{}')
        FROM arc, LATERAL (
            SELECT array_agg(link), array_agg(cost), bool_or(dead_end) FROM pathdiv._segment_links(s.network_id, segment)
        ) l (links, costs, dead_end)
        WHERE s.delta IS NOT NULL
    )
    SELECT coalesce(array_agg(segment), '{}') INTO added FROM arc;
    s.arc_rows := s.arc_rows + cardinality(added);

    IF s.delta IS NOT NULL THEN
        s := pathdiv._draw_arcs(s);
    ELSIF s.stale THEN
        s := pathdiv._update_arcs(s, ARRAY(SELECT DISTINCT unnest(added)));
    END IF;
END $$;

-- Focus again, for an answer that costs about this much; NULL if none was found. Searches grow from
-- one focus to the next, and the whole takes least time if they add up to as much work as a focus.
-- The bound is meant to last that long. Where that is more work than no pruning, pruning ends.
CREATE OR REPLACE FUNCTION pathdiv._widen(INOUT s pathdiv._session, cost double precision)
LANGUAGE plpgsql AS $$
DECLARE
    rounds integer := nullif(s.round - s.focus_round, 0);
    lasting double precision := least(rounds * sqrt(s.focus_work / greatest(s.search_work, 1)), 30);
    margin double precision := greatest(cost / 30, lasting * (cost + s.slack - s.focus_cost) / rounds);
    bound double precision := cost + margin + pathdiv._doubt(s);
BEGIN
    IF cost IS NULL THEN
        bound := pathdiv._capped_reach(
            s, coalesce(1.25 * s.bound, (SELECT 1.2 * sum(least_cost) FROM pathdiv._leg_marks(s))) + s.span / 100);
    ELSE
        s.focus_round := s.round;
        s.focus_cost := cost;
    END IF;
    IF NOT s.prune OR margin >= pathdiv._legs(s) * s.span
        OR rounds > 2 AND 2 * s.focus_work > lasting * pathdiv._legs(s) * s.segments
    THEN
        bound := 'Infinity';
    END IF;
    s := pathdiv._focus(s, bound);
END $$;
