-- The runs that are stored already can have only the columns of results that there are now. No run may be updated,
-- so they get them as the new column's default.
DO $$
BEGIN
    EXECUTE format('ALTER TABLE core.run ADD COLUMN result_columns jsonb DEFAULT %L', (
        SELECT jsonb_object_agg(relname, ARRAY(SELECT attname FROM pg_attribute WHERE attrelid = tgrelid AND attnum > 0))
        FROM pg_trigger JOIN pg_class ON pg_class.oid = tgrelid WHERE tgname = 'belongs_to_run'
    ));
END
$$;
ALTER TABLE core.run ALTER result_columns DROP DEFAULT;
