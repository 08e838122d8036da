-- The graph that is handed to pgRouting. It is private, and derived from the network's tables by
-- pathdiv_db/load/graph/; docs/architecture.md explains it.
--
-- A link is one direction of an edge. A node is a vertex together with the turns that are
-- forbidden to whoever has just arrived there: vertex number << 16 | state, where state 0
-- forbids nothing, and the other states of a restricted vertex have their top bit set.
-- A link is one arc from tails[i] to heads[i] for each i.
--
-- The marks are undirected distances from eight far-apart landmarks. No path between two vertices
-- costs less than the difference of their marks.

CREATE TABLE pathdiv._graph (
    network_id integer PRIMARY KEY REFERENCES pathdiv.network ON DELETE CASCADE,
    total_cost double precision NOT NULL,
    largest_mark double precision NOT NULL,
    arcs integer NOT NULL,  -- of all segments
    has_turns boolean NOT NULL
);

CREATE TABLE pathdiv._junction (
    vertex_id bigint NOT NULL,
    node bigint NOT NULL,
    network_id integer NOT NULL,
    restricted boolean NOT NULL,  -- lies inside a forbidden turn
    regions integer[] NOT NULL,  -- must be searched link by link if a trip stops here
    marks double precision[] NOT NULL,
    PRIMARY KEY (network_id, vertex_id)
);

CREATE TABLE pathdiv._link (
    link bigint NOT NULL,
    cost double precision NOT NULL,
    network_id integer NOT NULL,
    number integer NOT NULL,  -- its segment id when it stands alone: even, from 2^30
    segment integer,  -- the segment that it is merged into; NULL in a dead end
    region integer NOT NULL,
    choices integer NOT NULL,  -- ways to go on where it starts
    tail integer NOT NULL,  -- vertex numbers
    head integer NOT NULL,
    dead_end boolean NOT NULL,  -- a trip either must use it or cannot
    tails bigint[] NOT NULL,
    heads bigint[] NOT NULL,
    PRIMARY KEY (network_id, link)
);
CREATE INDEX _link_region ON pathdiv._link (network_id, region);
CREATE INDEX _link_number ON pathdiv._link (network_id, number);

-- A run of edges that offers no choice on the way. Its two directions share a row, since pgRouting
-- reads such rows faster. They are the segments 2 × chain and 2 × chain + 1.
CREATE TABLE pathdiv._chain (
    network_id integer NOT NULL,
    chain integer NOT NULL,
    region integer NOT NULL,
    tail integer NOT NULL,
    head integer NOT NULL,  -- never below the tail, so a step's ends tell its direction
    choices integer NOT NULL,
    reverse_choices integer NOT NULL,
    mark1 double precision NOT NULL,  -- the marks of its tail
    mark2 double precision NOT NULL,
    mark3 double precision NOT NULL,
    mark4 double precision NOT NULL,
    mark5 double precision NOT NULL,
    mark6 double precision NOT NULL,
    mark7 double precision NOT NULL,
    mark8 double precision NOT NULL,
    cost double precision NOT NULL,  -- -1 against a one-way street
    reverse_cost double precision NOT NULL,
    squares double precision NOT NULL,  -- sum of the squared costs of its links
    reverse_squares double precision NOT NULL,
    moves bigint[] NOT NULL,  -- for each arc, the state that it leaves << 16 | the state that it reaches
    reverse_moves bigint[] NOT NULL
);
CREATE INDEX _chain_marks ON pathdiv._chain (network_id, mark1, mark2, mark3, mark4);

CREATE TABLE pathdiv._segment (
    network_id integer NOT NULL,
    segment integer NOT NULL,
    links bigint[] NOT NULL,  -- in order of travel
    costs double precision[] NOT NULL,
    PRIMARY KEY (network_id, segment)
);
