-- A view's column without a comment takes that of the column of the same name that the view reads.
DO $$
DECLARE
    bare record;
BEGIN
    LOOP
        FOR bare IN
            SELECT * FROM (
                SELECT own.attrelid::regclass AS view, own.attname, coalesce(
                    CASE own.attname
                        WHEN 'id' THEN 'A stable number for the row.'
                        WHEN 'geom' THEN 'Where it is, in the registry''s CRS. NULL without a position.'
                        WHEN 'run_id' THEN 'The run.'
                        WHEN 'from_benchmark' THEN 'Where it starts.'
                        WHEN 'to_benchmark' THEN 'Where it ends.'
                    END,
                    (SELECT min(col_description(source.attrelid, source.attnum) COLLATE "C")
                     FROM pg_rewrite AS rule
                     JOIN pg_depend AS used ON used.classid = 'pg_rewrite'::regclass AND used.objid = rule.oid
                     JOIN pg_attribute AS source ON source.attrelid = used.refobjid AND source.attnum = used.refobjsubid
                     WHERE rule.ev_class = own.attrelid AND source.attname = own.attname)
                ) AS comment
                FROM pg_attribute AS own
                JOIN pg_class ON pg_class.oid = own.attrelid
                WHERE relkind = 'v' AND relnamespace::regnamespace::text IN ('api', 'analysis', 'core')
                  AND col_description(own.attrelid, own.attnum) IS NULL
            ) AS candidates
            WHERE comment IS NOT NULL
        LOOP
            EXECUTE format('COMMENT ON COLUMN %s.%I IS %L', bare.view, bare.attname, bare.comment);
        END LOOP;
        EXIT WHEN NOT FOUND;
    END LOOP;
END
$$;
