-- Choosing the arcs that pgRouting is given, in three steps.
--
-- No path through a segment from u to v costs less than d(source, u) + cost + d(v, target).
-- 1. The pool holds the chains for which that is within its reach, going by the landmarks.
-- 2. A focus takes exact distances in the pool at current costs, and writes the arcs whose least
--    cost is within its bound.
-- 3. A search reads the arcs within the cut, which is kept just above the expected answer.
-- Every path that is left out cost more than the cut at the focus, and has gained at most the slack
-- since. So an answer with cost + slack <= cut is the true one. Distances ignore turn rules, which
-- only lengthen paths.

CREATE OR REPLACE FUNCTION pathdiv._legs(s pathdiv._session)
RETURNS integer LANGUAGE sql IMMUTABLE
RETURN cardinality((s).stops) - 1;

-- The ends of the trip, as the pool names them.
CREATE OR REPLACE FUNCTION pathdiv._start(s pathdiv._session)
RETURNS bigint LANGUAGE sql IMMUTABLE
RETURN (s).numbers[1]::bigint << 5;

CREATE OR REPLACE FUNCTION pathdiv._goal(s pathdiv._session)
RETURNS bigint LANGUAGE sql IMMUTABLE
RETURN (s).numbers[pathdiv._legs(s) + 1]::bigint << 5 | pathdiv._legs(s);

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
CREATE OR REPLACE FUNCTION pathdiv._as_edges(chains text, source name, target name)
RETURNS text LANGUAGE sql STABLE
RETURN format(
    'SELECT chain AS id, %I AS source, %I AS target, weight AS cost, reverse_weight AS reverse_cost FROM (%s) g'
    ' UNION ALL SELECT -1, -1, -2, 0, 0',
    source, target, chains);

-- Sums that are taken in another order differ in the last digits.
CREATE OR REPLACE FUNCTION pathdiv._leniently(bound double precision)
RETURNS double precision LANGUAGE sql IMMUTABLE
RETURN least(bound, 1e300) * (1 + 1e-9::float8);

-- A query for the rows of another that may lie on a path within the bound, with the least cost of a
-- path through each direction.
CREATE OR REPLACE FUNCTION pathdiv._within(s pathdiv._session, chains text, bound double precision)
RETURNS text LANGUAGE sql STABLE
RETURN CASE WHEN bound = 'Infinity' THEN format(
    'SELECT *, 0::float8 AS least_cost, 0::float8 AS reverse_least_cost FROM (%s) g', chains)
ELSE format($query$
    WITH near AS MATERIALIZED (
        SELECT node, there.agg_cost AS there, back.agg_cost AS back
        FROM pgr_drivingDistance(%2$L, %4$s::bigint, %6$L::float8) there
        JOIN pgr_drivingDistance(%3$L, %5$s::bigint, %6$L::float8) back USING (node)
        WHERE there.agg_cost + back.agg_cost <= %6$L
    )
    SELECT g.*, a.there + weight + b.back AS least_cost, b.there + reverse_weight + a.back AS reverse_least_cost
    FROM (%1$s) g JOIN near a ON a.node = tail JOIN near b ON b.node = head$query$,
    chains, pathdiv._as_edges(chains, 'tail', 'head'), pathdiv._as_edges(chains, 'head', 'tail'),
    pathdiv._start(s), pathdiv._goal(s), pathdiv._leniently(bound)) END;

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

-- The chains that may be within reach for a leg between vertices with marks a and b. In the opened
-- regions, or everywhere if that is NULL, each link is a one-way chain.
CREATE OR REPLACE FUNCTION pathdiv._chains_between(
    id integer, opened integer[], a double precision[], b double precision[], reach double precision
) RETURNS TABLE (
    least_cost double precision, tail integer, head integer, cost double precision, reverse_cost double precision,
    chain integer, choices integer, reverse_choices integer, squares double precision,
    reverse_squares double precision, moves bigint[], reverse_moves bigint[]
) LANGUAGE sql STABLE AS $$
    SELECT
        greatest(abs(mark1 - a[1]), abs(mark2 - a[2]), abs(mark3 - a[3]), abs(mark4 - a[4]),
            abs(mark5 - a[5]), abs(mark6 - a[6]), abs(mark7 - a[7]), abs(mark8 - a[8]))
        + greatest(abs(mark1 - b[1]), abs(mark2 - b[2]), abs(mark3 - b[3]), abs(mark4 - b[4]),
            abs(mark5 - b[5]), abs(mark6 - b[6]), abs(mark7 - b[7]), abs(mark8 - b[8])),
        tail, head, cost, reverse_cost, chain, choices, reverse_choices, squares, reverse_squares, moves, reverse_moves
    FROM pathdiv._chain
    WHERE network_id = id AND opened IS NOT NULL AND region <> ALL (opened) AND (reach = 'Infinity'
        OR mark1 BETWEEN (a[1] + b[1] - reach) / 2 AND (a[1] + b[1] + reach) / 2
        AND mark2 BETWEEN (a[2] + b[2] - reach) / 2 AND (a[2] + b[2] + reach) / 2
        AND mark3 BETWEEN (a[3] + b[3] - reach) / 2 AND (a[3] + b[3] + reach) / 2
        AND mark4 BETWEEN (a[4] + b[4] - reach) / 2 AND (a[4] + b[4] + reach) / 2)
    UNION ALL
    SELECT 0, tail, head, cost, -1, number / 2, choices, 1, CASE WHEN dead_end THEN 0 ELSE cost * cost END, 0,
        ARRAY(SELECT (unnest(tails) & 65535) << 16 | (unnest(heads) & 65535)), '{}'
    FROM pathdiv._link WHERE network_id = id AND (opened IS NULL OR region = ANY (opened))
    OFFSET 0
$$;

-- Beyond a few crossings of the network, little is left to rule out.
CREATE OR REPLACE FUNCTION pathdiv._capped_reach(s pathdiv._session, reach double precision)
RETURNS double precision LANGUAGE sql IMMUTABLE
RETURN CASE WHEN reach < 2 * pathdiv._legs(s) * (s).span THEN reach ELSE 'Infinity' END;

-- Extend the pool. Each leg of the trip has its own copy of a chain, and arriving at a stop leads
-- over to the next leg; only single links touch a stop. The pool depends on the trip alone, so the
-- next run between the same stops reuses it. What is chosen from it does not depend on how far it
-- happens to reach.
CREATE OR REPLACE FUNCTION pathdiv._fill_pool(INOUT s pathdiv._session, reach double precision)
LANGUAGE plpgsql SET plan_cache_mode = force_custom_plan AS $$
DECLARE
    l record;
BEGIN
    IF reach <= s.reach THEN
        RETURN;
    ELSIF s.reach IS NULL THEN
        PERFORM pathdiv._empty('pg_temp.pathdiv_pool', ordered => false);
    END IF;
    reach := pathdiv._capped_reach(s, 1.3 * reach);
    FOR l IN SELECT *, sum(least_cost) OVER () - least_cost AS other_legs FROM pathdiv._leg_marks(s) LOOP
        EXECUTE
            'INSERT INTO pg_temp.pathdiv_pool'
            ' SELECT least_cost + $3, tail::bigint << 5 | $1, head::bigint << 5 | ($1 + (head = $2)::integer), cost,'
            '    reverse_cost, chain, choices, reverse_choices, squares, reverse_squares, moves, reverse_moves'
            ' FROM pathdiv._chains_between($4, $5, $6, $7, $8)'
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

-- An expression for what one direction of a chain, '' or 'reverse_', adds at least to a path.
CREATE OR REPLACE FUNCTION pathdiv._weight(s pathdiv._session, way text)
RETURNS text LANGUAGE sql STABLE
RETURN CASE WHEN (s).delta IS NULL THEN format('coalesce(t.%1$scost, p.%1$scost)', way) ELSE format(
    'greatest(coalesce(t.%1$soriginal, p.%1$scost) - %2$L::float8 * coalesce(t.%1$ssquares, p.%1$ssquares)'
    ' - ln(%1$schoices) / %3$L::float8, least(coalesce(t.%1$soriginal, p.%1$scost), 0))',
    way, pathdiv._noise_rate(s) * pathdiv._legs(s) * (s).delta ^ 2 / 2, pathdiv._noise_rate(s)) END;

-- A query for the sums of the segments that meet a condition, in a row for each chain.
CREATE OR REPLACE FUNCTION pathdiv._chain_sums(condition text DEFAULT 'true')
RETURNS text LANGUAGE sql STABLE
RETURN format($query$
    SELECT segment / 2 AS chain,
        min(cost) FILTER (WHERE forward) AS cost, min(cost) FILTER (WHERE NOT forward) AS reverse_cost,
        min(original) FILTER (WHERE forward) AS original, min(original) FILTER (WHERE NOT forward) AS reverse_original,
        min(squares) FILTER (WHERE forward) AS squares, min(squares) FILTER (WHERE NOT forward) AS reverse_squares
    FROM (SELECT *, segment & 1 = 0 AS forward FROM pg_temp.pathdiv_sum WHERE %s) sums GROUP BY 1$query$,
    condition);

-- A query for the chains within reach, with their current costs and the weights that bound them.
CREATE OR REPLACE FUNCTION pathdiv._current_chains(s pathdiv._session, reach double precision)
RETURNS text LANGUAGE sql STABLE
RETURN format($query$
    SELECT chain, tail, head, moves, reverse_moves, %s AS weight, %s AS reverse_weight,
        coalesce(t.cost, p.cost) AS cost, coalesce(t.reverse_cost, p.reverse_cost) AS reverse_cost
    FROM pg_temp.pathdiv_pool p LEFT JOIN (%s) t USING (chain) WHERE least_cost <= %L$query$,
    pathdiv._weight(s, ''), pathdiv._weight(s, 'reverse_'), pathdiv._chain_sums(), reach);

CREATE OR REPLACE FUNCTION pathdiv._node(chain_end bigint, state bigint)
RETURNS bigint LANGUAGE sql IMMUTABLE
RETURN (chain_end >> 5 << 16 | state) << 5 | (chain_end & 31);

-- Write the arcs of the open directions of some chains, as far as they are within the bound, and count
-- the rows. Their order is fixed, because ties go to the first, and it keeps neighbours together, which
-- pgRouting reads a quarter faster. At a stop, turn rules start afresh, except at a waypoint where they
-- could be dodged that way.
CREATE OR REPLACE FUNCTION pathdiv._fill_arcs(s pathdiv._session, chains text, bound double precision)
RETURNS integer LANGUAGE plpgsql SET enable_mergejoin = off SET enable_nestloop = off AS $$
DECLARE
    written integer;
BEGIN
    PERFORM pathdiv._empty('pg_temp.pathdiv_arc'), pathdiv._empty('pg_temp.pathdiv_noisy');
    EXECUTE format($query$
        WITH chosen AS MATERIALIZED (
            SELECT chain, tail, head, cost, reverse_cost, moves, reverse_moves, moves = '{0}' AND reverse_moves = '{0}' AS plain,
                CASE WHEN cost < 0 THEN 'Infinity' ELSE least_cost END AS least_cost,
                CASE WHEN reverse_cost < 0 THEN 'Infinity' ELSE reverse_least_cost END AS reverse_least_cost
            FROM (%s) g
        )
        INSERT INTO pg_temp.pathdiv_arc
        SELECT least_cost, reverse_least_cost, pathdiv._node(tail, tail_state) AS source,
            pathdiv._node(head, CASE WHEN (head # tail) & 31 = 0 OR (head & 31 < $2 AND $3[(head & 31) + 1])
                THEN head_state ELSE 0 END) AS target,
            cost, reverse_cost, chain, segment
        FROM (
            SELECT least_cost, reverse_least_cost, tail, head, 0, 0, cost, reverse_cost, chain, 2 * chain
            FROM chosen WHERE plain AND least(least_cost, reverse_least_cost) <= $1
            UNION ALL
            SELECT least_cost, 'Infinity', tail, head, move >> 16, move & 65535, cost, -1, chain, 2 * chain
            FROM (SELECT *, unnest(moves) AS move FROM chosen WHERE NOT plain AND least_cost <= $1) forward
            UNION ALL
            SELECT 'Infinity', reverse_least_cost, tail, head, move & 65535, move >> 16, -1, reverse_cost, chain, 2 * chain + 1
            FROM (SELECT *, unnest(reverse_moves) AS move FROM chosen WHERE NOT plain AND reverse_least_cost <= $1) backward
        ) arc (least_cost, reverse_least_cost, tail, head, tail_state, head_state, cost, reverse_cost, chain, segment)
        ORDER BY segment, source, target$query$, pathdiv._within(s, chains, bound))
    USING pathdiv._leniently(bound), pathdiv._legs(s), s.restricted;
    GET DIAGNOSTICS written = ROW_COUNT;
    RETURN written;
END $$;

-- Take a new focus, which holds every path whose current cost is within the bound. No arc is under
-- the cut yet.
CREATE OR REPLACE FUNCTION pathdiv._focus(INOUT s pathdiv._session, bound double precision)
LANGUAGE plpgsql AS $$
DECLARE
    reach double precision := pathdiv._reach_for(s, bound);
BEGIN
    s := pathdiv._fill_pool(s, reach);
    s.arc_rows := pathdiv._fill_arcs(s, pathdiv._current_chains(s, reach), bound);
    s.bound := bound;
    s.cut := '-Infinity';
    s.focus_work := 5 * (SELECT count(*) FROM pg_temp.pathdiv_pool WHERE least_cost <= reach);
    s.search_work := 0;
    s.focus := s.focus + 1;
    s.slack := CASE WHEN s.delta IS NULL THEN 0 ELSE pathdiv._slack(s) END;
END $$;

-- The arcs, one to a row, whose least cost is above one cut and within another.
CREATE OR REPLACE FUNCTION pathdiv._arcs_between(above double precision, cut double precision)
RETURNS TABLE (segment integer, source bigint, target bigint) LANGUAGE plpgsql STABLE AS $$
BEGIN
    above := pathdiv._leniently(above);
    cut := pathdiv._leniently(cut);
    RETURN QUERY
    SELECT a.segment, a.source, a.target FROM pg_temp.pathdiv_arc a WHERE least_cost > above AND least_cost <= cut
    UNION ALL
    SELECT a.segment | 1, a.target, a.source FROM pg_temp.pathdiv_arc a
    WHERE reverse_least_cost > above AND reverse_least_cost <= cut;
END $$;

-- Raise the cut, within the bound.
CREATE OR REPLACE FUNCTION pathdiv._admit(INOUT s pathdiv._session, cut double precision)
LANGUAGE plpgsql AS $$
DECLARE
    above double precision := s.cut;
BEGIN
    s.cut := CASE WHEN s.bound < 'Infinity' THEN least(cut, s.bound) ELSE s.bound END;
    IF s.delta IS NOT NULL THEN
        INSERT INTO pg_temp.pathdiv_noisy
        SELECT source, target, segment, l.dead_end AND s.prune,
            l.links[1], l.costs[1], nullif(l.links[2:], '{}'), nullif(l.costs[2:], '{}')
        FROM pathdiv._arcs_between(above, s.cut), LATERAL (
            SELECT array_agg(link), array_agg(cost), bool_or(dead_end) FROM pathdiv._segment_links(s.network_id, segment)
        ) l (links, costs, dead_end);
    END IF;
END $$;

-- A query for the arcs under the cut, at current costs. Noise on the whole network is drawn here.
CREATE OR REPLACE FUNCTION pathdiv._current_arcs(s pathdiv._session)
RETURNS text LANGUAGE sql STABLE
RETURN CASE WHEN (s).delta IS NULL THEN format($query$
    SELECT segment AS id, source, target,
        CASE WHEN least_cost <= %1$L THEN coalesce(t.cost, a.cost) ELSE -1 END AS cost,
        CASE WHEN reverse_least_cost <= %1$L THEN coalesce(t.reverse_cost, a.reverse_cost) ELSE -1 END AS reverse_cost
    FROM pg_temp.pathdiv_arc a LEFT JOIN (%2$s) t USING (chain)
    WHERE least_cost <= %1$L OR reverse_least_cost <= %1$L$query$,
    pathdiv._leniently((s).cut), pathdiv._chain_sums('focus = ' || (s).focus))
ELSE format($query$
    SELECT segment AS id, source, target, coalesce(t.cost,
        pathdiv._searched(dead_end, a.cost, pathdiv._draw(a.cost, a.cost, %1$s, link))
        + CASE WHEN more_links IS NULL THEN 0 ELSE (
            SELECT sum(pathdiv._draw(l.cost, l.cost, %1$s, l.link))
            FROM (SELECT unnest(more_links), unnest(more_costs)) l (link, cost)) END) AS cost,
        -1 AS reverse_cost
    FROM pg_temp.pathdiv_noisy a LEFT JOIN pg_temp.pathdiv_sum t USING (segment)$query$,
    format('%L, %L, %L, %L', (s).delta, (s).tau, pathdiv._noise_key((s).seed), (s).noise_round)) END;

-- The cost of some path between the stops, ignoring turn rules; NULL if there is none. The landmarks
-- can fall short by half, and one search is cheaper than a focus that turns out too narrow.
CREATE OR REPLACE FUNCTION pathdiv._estimate(INOUT s pathdiv._session, OUT cost double precision)
LANGUAGE plpgsql SET enable_mergejoin = off SET enable_nestloop = off AS $$
DECLARE
    reach double precision := (SELECT 0.85 * sum(least_cost) FROM pathdiv._leg_marks(s));
BEGIN
    WHILE cost IS NULL AND reach < 'Infinity' LOOP
        reach := pathdiv._capped_reach(s, 1.25 * reach + s.span / 100);
        s := pathdiv._fill_pool(s, reach);
        cost := (SELECT max(agg_cost) FROM pgr_dijkstra(
            pathdiv._as_edges(pathdiv._current_chains(s, reach), 'tail', 'head'), pathdiv._start(s), pathdiv._goal(s)));
    END LOOP;
END $$;

-- Focus again, for an answer that costs about this much; NULL if none was found. Searches grow from
-- one focus to the next, and the whole takes least time if they add up to about as much work as a
-- focus. The bound is meant to last that long. Where that is more work than no pruning, pruning ends.
CREATE OR REPLACE FUNCTION pathdiv._widen(INOUT s pathdiv._session, cost double precision)
LANGUAGE plpgsql AS $$
DECLARE
    rounds integer := nullif(s.round - s.focus_round, 0);
    lasting double precision := least(rounds * sqrt(s.focus_work / greatest(s.search_work, 1)), 25);
    margin double precision := greatest(
        cost / CASE WHEN s.round = 0 THEN 7 ELSE 30 END, lasting * (cost + s.slack - s.focus_cost) / rounds);
    bound double precision := cost + margin + pathdiv._doubt(s);
BEGIN
    IF cost IS NULL THEN
        bound := pathdiv._capped_reach(s, 1.25 * s.bound + s.span / 100);
    ELSE
        s.focus_round := s.round;
        s.focus_cost := cost;
    END IF;
    IF NOT s.prune OR margin >= pathdiv._legs(s) * s.span
        OR rounds > 2 AND 4 * s.focus_work > lasting * pathdiv._legs(s) * s.arcs
    THEN
        bound := 'Infinity';
    END IF;
    s := pathdiv._focus(s, bound);
END $$;
