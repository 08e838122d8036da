-- Road networks as users see them. Routing never changes these tables.
--
-- The large tables have no foreign keys, because PostgreSQL checks those row by row.
-- Statement-level triggers (functions/10_networks.sql) delete their rows instead.

CREATE TABLE pathdiv.network (
    network_id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    name text NOT NULL UNIQUE,
    format text NOT NULL,
    cost_unit text,
    attribution text,
    vertex_count integer NOT NULL DEFAULT 0,
    edge_count integer NOT NULL DEFAULT 0,
    extent geometry(Geometry, 4326),
    sources jsonb NOT NULL DEFAULT '[]',
    options jsonb NOT NULL DEFAULT '{}',
    versions jsonb NOT NULL DEFAULT '{}',
    summary jsonb NOT NULL DEFAULT '{}',
    loaded_at timestamptz NOT NULL DEFAULT now()
);
COMMENT ON TABLE pathdiv.network IS 'A loaded road network and where it came from.';
COMMENT ON COLUMN pathdiv.network.network_id IS 'Key. A replaced network gets a new one.';
COMMENT ON COLUMN pathdiv.network.name IS 'The name that users call it by.';
COMMENT ON COLUMN pathdiv.network.format IS 'The kind of source, such as osm, table or tntp.';
COMMENT ON COLUMN pathdiv.network.cost_unit IS 'The unit of every cost: s for seconds, NULL if the source does not say.';
COMMENT ON COLUMN pathdiv.network.attribution IS 'The credit that maps of this network carry.';
COMMENT ON COLUMN pathdiv.network.vertex_count IS 'Number of vertices.';
COMMENT ON COLUMN pathdiv.network.edge_count IS 'Number of edges; a two-way road counts once.';
COMMENT ON COLUMN pathdiv.network.extent IS 'Bounding box in WGS 84; NULL for a network without geometry.';
COMMENT ON COLUMN pathdiv.network.sources IS 'A list of the inputs, each with its name and SHA-256 checksum.';
COMMENT ON COLUMN pathdiv.network.options IS 'The options and the speed profile that it was loaded with.';
COMMENT ON COLUMN pathdiv.network.versions IS 'The version of each tool that took part in loading.';
COMMENT ON COLUMN pathdiv.network.summary IS 'What was kept, and what was dropped and why.';
COMMENT ON COLUMN pathdiv.network.loaded_at IS 'When it was loaded.';

CREATE TABLE pathdiv.vertex (
    vertex_id bigint NOT NULL,
    network_id integer NOT NULL,
    through boolean NOT NULL DEFAULT true,
    in_main boolean NOT NULL DEFAULT true,
    label text,
    geom geometry(Point, 4326),
    PRIMARY KEY (network_id, vertex_id)
);
CREATE INDEX vertex_geom ON pathdiv.vertex USING gist (geom) WHERE geom IS NOT NULL;
COMMENT ON TABLE pathdiv.vertex IS 'A junction, or the end of a road.';
COMMENT ON COLUMN pathdiv.vertex.vertex_id IS 'The source''s own id where it has one, such as the OSM node id.';
COMMENT ON COLUMN pathdiv.vertex.network_id IS 'The network that it belongs to.';
COMMENT ON COLUMN pathdiv.vertex.through IS 'False at a barrier or a zone: routes may start or end here, but not pass.';
COMMENT ON COLUMN pathdiv.vertex.in_main IS 'Whether it lies in the main strongly connected part, which points snap to.';
COMMENT ON COLUMN pathdiv.vertex.label IS 'The source''s id, if that is not a whole number and so cannot be the vertex_id.';
COMMENT ON COLUMN pathdiv.vertex.geom IS 'Position in WGS 84.';

CREATE TABLE pathdiv.edge (
    -- The range leaves room for a direction bit: see pathdiv.link().
    edge_id bigint NOT NULL CHECK (edge_id BETWEEN -4611686018427387904 AND 4611686018427387903),
    network_id integer NOT NULL,
    source bigint NOT NULL,
    target bigint NOT NULL,
    cost double precision NOT NULL CHECK (cost = -1 OR (cost >= 0 AND cost < 'Infinity')),
    reverse_cost double precision NOT NULL DEFAULT -1
        CHECK (reverse_cost = -1 OR (reverse_cost >= 0 AND reverse_cost < 'Infinity')),
    length_m double precision,
    speed_kmh double precision,
    reverse_speed_kmh double precision,
    speed_guessed boolean,
    name text,
    class text,
    way_id bigint,
    lanes double precision,
    reverse_lanes double precision,
    capacity double precision,
    bpr_b double precision,
    bpr_power double precision,
    label text,
    geom geometry(LineString, 4326),
    PRIMARY KEY (network_id, edge_id)
);
CREATE INDEX edge_geom ON pathdiv.edge USING gist (geom) WHERE geom IS NOT NULL;
COMMENT ON TABLE pathdiv.edge IS 'A road between two vertices, with a cost for each direction.';
COMMENT ON COLUMN pathdiv.edge.edge_id IS 'The source''s own id where it has one, else a number from 1.';
COMMENT ON COLUMN pathdiv.edge.network_id IS 'The network that it belongs to.';
COMMENT ON COLUMN pathdiv.edge.source IS 'The vertex where the geometry starts.';
COMMENT ON COLUMN pathdiv.edge.target IS 'The vertex where the geometry ends.';
COMMENT ON COLUMN pathdiv.edge.cost IS 'Cost from source to target in the network''s cost unit (seconds for OSM); -1 if closed.';
COMMENT ON COLUMN pathdiv.edge.reverse_cost IS 'Cost from target to source in the network''s cost unit; -1 if closed.';
COMMENT ON COLUMN pathdiv.edge.length_m IS 'Geodesic length in metres.';
COMMENT ON COLUMN pathdiv.edge.speed_kmh IS 'Speed limit from source to target in km/h.';
COMMENT ON COLUMN pathdiv.edge.reverse_speed_kmh IS 'Speed limit from target to source in km/h.';
COMMENT ON COLUMN pathdiv.edge.speed_guessed IS 'True if the speed is a default and not from the source.';
COMMENT ON COLUMN pathdiv.edge.name IS 'The road''s name, or else its number.';
COMMENT ON COLUMN pathdiv.edge.class IS 'The kind of road: for OSM, the highway tag.';
COMMENT ON COLUMN pathdiv.edge.way_id IS 'The OSM way, or the id of the line, that it was cut from.';
COMMENT ON COLUMN pathdiv.edge.lanes IS 'Number of lanes from source to target, if known.';
COMMENT ON COLUMN pathdiv.edge.reverse_lanes IS 'Number of lanes from target to source, if known.';
COMMENT ON COLUMN pathdiv.edge.capacity IS 'The source''s capacity of each open direction, in trips per period of the demand.';
COMMENT ON COLUMN pathdiv.edge.bpr_b IS 'The source''s factor B of the BPR curve (no unit).';
COMMENT ON COLUMN pathdiv.edge.bpr_power IS 'The source''s exponent of the BPR curve (no unit).';
COMMENT ON COLUMN pathdiv.edge.label IS 'The source''s id, if that is not a whole number and so cannot be the edge_id.';
COMMENT ON COLUMN pathdiv.edge.geom IS 'The line from source to target in WGS 84.';

CREATE TABLE pathdiv.forbidden_turn (
    network_id integer NOT NULL REFERENCES pathdiv.network ON DELETE CASCADE,
    links bigint[] NOT NULL CHECK (cardinality(links) >= 2),
    relation_id bigint,
    PRIMARY KEY (network_id, links)
);
COMMENT ON TABLE pathdiv.forbidden_turn IS 'A sequence of edges that no route may follow from start to end.';
COMMENT ON COLUMN pathdiv.forbidden_turn.network_id IS 'The network that it belongs to.';
COMMENT ON COLUMN pathdiv.forbidden_turn.links IS 'The edges in order of travel, each as 2 × edge_id, plus 1 if driven from target to source.';
COMMENT ON COLUMN pathdiv.forbidden_turn.relation_id IS 'The OSM turn restriction that it stems from.';
