-- Nothing is overwritten or deleted. These triggers hold for the tables' owner too.

CREATE FUNCTION core.refuse_change() RETURNS trigger
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RAISE EXCEPTION 'History cannot be changed: % on %.% is refused.', TG_OP, TG_TABLE_SCHEMA, TG_TABLE_NAME
        USING HINT = 'Use registry amend, registry retire or registry withdraw.';
END
$$;

-- The start time is compared too, because transaction numbers begin again on a restored server.
CREATE FUNCTION core.open_revision() RETURNS integer
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    latest core.revision;
BEGIN
    SELECT * INTO latest FROM core.revision ORDER BY revision DESC LIMIT 1;
    IF latest.transaction_id = pg_current_xact_id()::text::bigint AND latest.created_at = now() THEN
        RETURN latest.revision;
    END IF;
    RAISE EXCEPTION 'The registry is changed only within a revision, and this transaction has begun none.';
END
$$;

-- The lock is held until the transaction ends. So no revision is visible before all earlier ones are,
-- and reading "as of revision N" gives the same rows for ever.
CREATE FUNCTION core.begin_revision(
    action text, reason text, os_user text, source_name text, source_sha256 text, fingerprint text
) RETURNS integer
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    next_number integer;
BEGIN
    IF btrim(coalesce(reason, '')) = '' THEN
        RAISE EXCEPTION 'A change needs a reason.';
    END IF;
    LOCK TABLE core.revision IN SHARE ROW EXCLUSIVE MODE;
    SELECT coalesce(max(revision), 0) + 1 INTO next_number FROM core.revision;
    INSERT INTO core.revision
        (revision, action, reason, author, os_user, created_at, source_name, source_sha256, fingerprint, transaction_id)
    VALUES (next_number, action, reason, session_user, os_user, now(), source_name, source_sha256, fingerprint,
            pg_current_xact_id()::text::bigint);
    RETURN next_number;
END
$$;
GRANT EXECUTE ON FUNCTION core.begin_revision, core.open_revision TO registry_operator;

CREATE FUNCTION core.check_new_in_revision() RETURNS trigger
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    this_revision integer := core.open_revision();
    misplaced boolean;
BEGIN
    IF TG_ARGV[0] = 'versioned' THEN
        misplaced := EXISTS (
            SELECT FROM added
            WHERE created_revision <> this_revision OR closed_revision IS NOT NULL OR closed_as IS NOT NULL
        );
    ELSE
        misplaced := EXISTS (SELECT FROM added WHERE created_revision <> this_revision);
    END IF;
    IF misplaced THEN
        RAISE EXCEPTION 'History cannot be changed: new rows of % must be open, and in revision %.',
            TG_TABLE_NAME, this_revision;
    END IF;
    RETURN NULL;
END
$$;

CREATE FUNCTION core.check_only_closed() RETURNS trigger
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    reopened record := NEW;
BEGIN
    reopened.closed_revision := NULL;
    reopened.closed_as := NULL;
    IF NEW.closed_as IS NULL OR NOT reopened *= OLD OR NEW.closed_revision IS DISTINCT FROM core.open_revision() THEN
        RAISE EXCEPTION 'History cannot be changed: a current row of % may be closed in a revision, and no more.',
            TG_TABLE_NAME;
    END IF;
    RETURN NEW;
END
$$;

CREATE FUNCTION core.close_rows(table_name text, row_ids bigint[], closed_as text) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    EXECUTE format('UPDATE core.%I SET closed_revision = $1, closed_as = $2 WHERE row_id = ANY ($3)', table_name)
        USING core.open_revision(), closed_as, row_ids;
END
$$;
GRANT EXECUTE ON FUNCTION core.close_rows TO registry_operator;

-- The arguments come in fours: a column, the table that it refers to, that table's column, and a condition
-- under which that column is unique. Numbers are given out in order, so a large load is usually cleared by
-- finding that every number in its range exists, which is much quicker than looking each one up.
CREATE FUNCTION core.check_references() RETURNS trigger
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    ranges text := '';
    added_rows bigint;
    bounds integer[];
    low integer;
    high integer;
    present bigint;
    missing integer;
BEGIN
    FOR k IN 0 .. TG_NARGS - 1 BY 4 LOOP
        ranges := ranges || format(', min(%1$I), max(%1$I)', TG_ARGV[k]);
    END LOOP;
    EXECUTE format('SELECT count(*), ARRAY[%s] FROM added', substr(ranges, 2)) INTO added_rows, bounds;
    FOR k IN 0 .. TG_NARGS - 1 BY 4 LOOP
        low := bounds[k / 2 + 1];
        high := bounds[k / 2 + 2];
        CONTINUE WHEN low IS NULL;
        IF high::bigint - low < 2 * added_rows THEN
            EXECUTE format(
                'SELECT count(*) FROM core.%I WHERE %I BETWEEN $1 AND $2 AND %s',
                TG_ARGV[k + 1], TG_ARGV[k + 2], TG_ARGV[k + 3]
            ) INTO present USING low, high;
            CONTINUE WHEN present = high::bigint - low + 1;
        END IF;
        EXECUTE format(
            'SELECT min(%1$I) FROM added WHERE NOT EXISTS (SELECT FROM core.%2$I AS known WHERE known.%3$I = added.%1$I)',
            TG_ARGV[k], TG_ARGV[k + 1], TG_ARGV[k + 2]
        ) INTO missing;
        IF missing IS NOT NULL THEN
            RAISE foreign_key_violation USING MESSAGE = format(
                '%s.%s is %s, which is not in %s.', TG_TABLE_NAME, TG_ARGV[k], missing, TG_ARGV[k + 1]
            );
        END IF;
    END LOOP;
    RETURN NULL;
END
$$;

-- The next two are plain SQL with no settings, so that the planner writes them into the query.
CREATE FUNCTION core.held_at(created_revision integer, closed_revision integer, revision integer) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN created_revision <= revision AND (closed_revision IS NULL OR closed_revision > revision);

CREATE FUNCTION core.point(longitude double precision, latitude double precision) RETURNS geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ST_SetSRID(ST_MakePoint(longitude, latitude), 4258);

-- A line across 180° ends beyond it, so that a map draws it the short way.
CREATE FUNCTION core.segment(start geometry, finish geometry) RETURNS geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN abs(ST_X(start) - ST_X(finish)) > 180 THEN ST_ShiftLongitude(ST_MakeLine(start, finish))
            ELSE ST_MakeLine(start, finish) END;

GRANT EXECUTE ON FUNCTION core.held_at, core.point, core.segment TO registry_analyst;
