-- The metrics worst_stretch and mean_overlap. views/90_upgrade.sql fills them in for stored studies.

ALTER TABLE pathdiv._study_curve ADD worst_stretch double precision, ADD mean_overlap double precision;

COMMENT ON COLUMN pathdiv.run.method IS 'A built-in method such as pp or optimal, alternatives, or the name of a user''s own strategy.';
COMMENT ON COLUMN pathdiv.run.note IS 'Why there are fewer than k paths, or how far from the best those of optimal may be.';
COMMENT ON COLUMN pathdiv.study_method.method IS 'A built-in method such as pp or optimal, or the name of a user''s own strategy.';
COMMENT ON COLUMN pathdiv.study_method.parameter IS 'Its first numeric parameter, such as p, q or delta (no unit).';

-- A function cannot gain result columns in place, and views may depend on it. So it moves to a private
-- name, taking those views along, and from there reads its old columns off its successor.
DO $$
DECLARE
    old record;
BEGIN
    FOR old IN
        SELECT oid, proname, pronargs, proargnames FROM pg_proc
        WHERE oid IN (to_regprocedure('pathdiv.metrics_at(integer, integer)'), to_regprocedure('pathdiv.metrics_by_k(integer)'))
    LOOP
        EXECUTE format(
            'CREATE OR REPLACE FUNCTION pathdiv.%I(%s) RETURNS %s LANGUAGE sql STABLE AS %L',
            old.proname, pg_get_function_arguments(old.oid), pg_get_function_result(old.oid),
            format('SELECT %s FROM pathdiv.%I(%s)', array_to_string(old.proargnames[old.pronargs + 1:], ', '),
                old.proname, array_to_string(old.proargnames[:old.pronargs], ', ')));
        EXECUTE format('ALTER FUNCTION %s RENAME TO %I', old.oid::regprocedure, '_released_' || old.proname);
    END LOOP;
END $$;
