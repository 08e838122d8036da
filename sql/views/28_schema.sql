-- What \dn+ and QGIS's browser say about the schema. A role may fill it without owning it.

DO $$ BEGIN
    COMMENT ON SCHEMA pathdiv IS
    'Road networks, and diverse but short routes on them. Names that start with an underscore are private.';
EXCEPTION WHEN insufficient_privilege THEN
    RAISE DEBUG 'Schema pathdiv belongs to another role, and keeps its comment.';
END $$;
