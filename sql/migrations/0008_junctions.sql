-- What a driver meets on the way: signals, places to turn round, tunnels and closed quarters.

ALTER TABLE pathdiv.vertex
    ADD COLUMN signal boolean NOT NULL DEFAULT false,
    ADD COLUMN signal_links bigint[],
    ADD COLUMN turn_round boolean NOT NULL DEFAULT false;
COMMENT ON COLUMN pathdiv.vertex.signal IS 'Whether traffic signals are known to stand here, or on a road just before.';
COMMENT ON COLUMN pathdiv.vertex.signal_links IS 'The arriving directed edges that the signals stop, if known: see pathdiv.link(). NULL for all.';
COMMENT ON COLUMN pathdiv.vertex.turn_round IS 'Whether a U-turn is legal here in spite of turn restrictions: at a dead end or a turning circle.';

ALTER TABLE pathdiv.edge
    ADD COLUMN tunnel boolean,
    ADD COLUMN roundabout boolean,
    ADD COLUMN destination_only boolean NOT NULL DEFAULT false,
    ADD COLUMN reverse_destination_only boolean NOT NULL DEFAULT false;
COMMENT ON COLUMN pathdiv.edge.tunnel IS 'Whether it runs underground; NULL if not known.';
COMMENT ON COLUMN pathdiv.edge.roundabout IS 'Whether it is part of a roundabout; NULL if not known.';
COMMENT ON COLUMN pathdiv.edge.destination_only IS 'Whether it is closed to through traffic from source to target.';
COMMENT ON COLUMN pathdiv.edge.reverse_destination_only IS 'Whether it is closed to through traffic from target to source.';
