-- What a cost session consists of. docs/architecture.md explains the whole.
--
-- Its scalars are kept in a setting and its rows in temporary tables, so both are private to the
-- connection and both roll back. The tables are made once and reused. They have no indexes and are
-- rewritten when half of their rows are dead, because nothing can vacuum them within a transaction.

DROP TYPE IF EXISTS pathdiv._session CASCADE;
CREATE TYPE pathdiv._session AS (
    network_id integer,
    stops bigint[],  -- vertex ids
    numbers integer[],  -- their vertex numbers
    restricted boolean[],
    opened integer[],  -- the regions that are searched link by link
    prune boolean,
    has_turns boolean,
    has_changes boolean,  -- the trip has costs of its own
    span double precision,  -- about the cost of crossing the network
    arcs integer,  -- in the whole network
    total_cost double precision,
    shortest_cost double precision,
    ceiling_reached boolean,
    seed bigint,
    round integer,

    -- Noise on the whole network, drawn only for the links that are looked at.
    noise_round integer,
    delta double precision,
    tau double precision,
    squares double precision,  -- sum of the squared link costs of the shortest path
    forks integer,  -- its number of segments

    -- Pruning: see 32_pruning.sql.
    reach double precision,  -- of the pool
    bound double precision,  -- of the focus; NULL if it must be taken anew
    cut double precision,  -- of the search
    arc_rows integer,  -- in the focus
    slack double precision,  -- by how much a path can have become cheaper since the focus
    focus integer,  -- counts the times that it was taken
    focus_round integer,
    focus_cost double precision,
    focus_work double precision,  -- in rows handed to a search
    search_work double precision,  -- since the focus
    last_cost double precision,
    answer integer[],  -- the segments of the last answer, until a cost changes
    needed double precision,  -- the least cut that would have proven the last answer

    cost_rows integer,
    cost_dead integer,
    sum_rows integer,
    sum_dead integer
);

CREATE OR REPLACE FUNCTION pathdiv._stored_session()
RETURNS pathdiv._session LANGUAGE sql STABLE
RETURN nullif(current_setting('pathdiv.session', true), '')::pathdiv._session;

CREATE OR REPLACE FUNCTION pathdiv._current_session()
RETURNS pathdiv._session LANGUAGE plpgsql AS $$
DECLARE
    s pathdiv._session := pathdiv._stored_session();
BEGIN
    IF s.network_id IS NULL THEN
        RAISE 'No cost session is open on this connection.'
            USING ERRCODE = 'PD001', HINT = 'Call pathdiv.open_costs(network, source, target) first.';
    END IF;
    PERFORM pathdiv._hold_network(s.network_id);
    RETURN s;
END $$;

CREATE OR REPLACE FUNCTION pathdiv._keep_session(s pathdiv._session)
RETURNS void LANGUAGE plpgsql SET extra_float_digits = 3 AS $$
BEGIN
    PERFORM set_config('pathdiv.session', s::text, false);
END $$;

CREATE OR REPLACE FUNCTION pathdiv._create_session_tables()
RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    -- The links whose cost has been changed, and the others of their segments.
    CREATE TEMP TABLE pathdiv_cost (
        link bigint NOT NULL,
        stored double precision NOT NULL,  -- in the network
        original double precision NOT NULL,  -- for this trip; -1 if closed
        cost double precision NOT NULL,
        basis double precision NOT NULL,  -- the cost at that focus:
        focus integer NOT NULL,
        dead_end boolean NOT NULL,
        segment integer
    );
    -- The same, added up for each segment. Its costs are -1 if a link is closed.
    CREATE TEMP TABLE pathdiv_sum (
        segment integer NOT NULL,
        focus integer NOT NULL,  -- the last one before its cost changed
        cost double precision NOT NULL,
        original double precision NOT NULL,
        squares double precision NOT NULL,
        size integer NOT NULL  -- in links
    );
    -- The chains that the trip may need. An end is vertex number << 5 | leg of the trip.
    CREATE TEMP TABLE pathdiv_pool (
        least_cost double precision NOT NULL,  -- of any path through it, by the landmarks
        tail bigint NOT NULL,
        head bigint NOT NULL,
        cost double precision NOT NULL,
        reverse_cost double precision NOT NULL,
        chain integer NOT NULL,
        choices integer NOT NULL,
        reverse_choices integer NOT NULL,
        squares double precision NOT NULL,
        reverse_squares double precision NOT NULL,
        moves bigint[] NOT NULL,
        reverse_moves bigint[] NOT NULL
    );
    -- What the last focus chose, with the costs then. An end is node << 5 | leg of the trip.
    -- A row is laid the way of its chain, and holds an arc, or two opposite ones.
    CREATE TEMP TABLE pathdiv_arc (
        least_cost double precision NOT NULL,  -- of any path through it; infinite if there is no such arc
        reverse_least_cost double precision NOT NULL,
        source bigint NOT NULL,
        target bigint NOT NULL,
        cost double precision NOT NULL,
        reverse_cost double precision NOT NULL,
        chain integer NOT NULL,
        segment integer NOT NULL  -- of two, the first
    );
    -- The arcs under the cut with their links, while there is noise on the whole network. Most have just one.
    CREATE TEMP TABLE pathdiv_noisy (
        source bigint NOT NULL,
        target bigint NOT NULL,
        segment integer NOT NULL,
        dead_end boolean NOT NULL,
        link bigint NOT NULL,
        cost double precision NOT NULL,
        more_links bigint[],
        more_costs double precision[]
    );
    -- The paths that a strategy in SQL has kept.
    CREATE TEMP TABLE pathdiv_found (
        path_index integer NOT NULL,
        links bigint[] NOT NULL,
        costs double precision[] NOT NULL
    );
END $$;

-- Each TRUNCATE leaves dead rows in the catalogue, so it is saved for tables that need it.
CREATE OR REPLACE FUNCTION pathdiv._empty(temporary regclass, ordered boolean DEFAULT true)
RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    IF pg_relation_size(temporary) > (CASE WHEN ordered THEN 0 ELSE 100000 END) THEN
        EXECUTE format('TRUNCATE %s', temporary);
    ELSIF NOT ordered THEN
        EXECUTE format('DELETE FROM %s', temporary);
    END IF;
END $$;

-- The links of a segment, in order of travel.
CREATE OR REPLACE FUNCTION pathdiv._segment_links(id integer, wanted integer)
RETURNS TABLE (link bigint, cost double precision, dead_end boolean) LANGUAGE sql STABLE AS $$
    SELECT unnest(g.links), unnest(g.costs), false
    FROM pathdiv._segment g WHERE wanted < 1 << 30 AND g.network_id = id AND g.segment = wanted
    UNION ALL
    SELECT l.link, l.cost, l.dead_end
    FROM pathdiv._link l WHERE wanted >= 1 << 30 AND l.network_id = id AND l.number = wanted
    OFFSET 0
$$;

-- No choice depends on the cost of a dead end, so searches and bounds ignore changes to it.
CREATE OR REPLACE FUNCTION pathdiv._searched(dead_end boolean, original double precision, cost double precision)
RETURNS double precision LANGUAGE sql IMMUTABLE
RETURN CASE WHEN dead_end THEN original ELSE cost END;

-- The current cost of a link that has not been changed by itself.
CREATE OR REPLACE FUNCTION pathdiv._background(s pathdiv._session, link bigint, original double precision)
RETURNS double precision LANGUAGE sql IMMUTABLE
RETURN CASE WHEN (s).delta IS NULL OR original < 0 THEN original
    ELSE pathdiv._draw(original, original, (s).delta, (s).tau, pathdiv._noise_key((s).seed), (s).noise_round, link) END;
