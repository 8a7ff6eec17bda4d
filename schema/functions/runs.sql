-- A run's connection holds the advisory lock (20008, run_id) for as long as it works. A run that says
-- "running" without that lock has lost its process.

-- A standby does not see the primary's locks, and takes its word.
CREATE FUNCTION core.lock_is_held(kind integer, number integer) RETURNS boolean
LANGUAGE sql
RETURN pg_is_in_recovery() OR EXISTS (
    SELECT FROM pg_catalog.pg_locks
    WHERE locktype = 'advisory' AND classid = kind::oid AND objid = number::oid AND objsubid = 2 AND granted
      AND database = (SELECT oid FROM pg_catalog.pg_database WHERE datname = current_database())
);

-- The caller's snapshot may be older than the run's end, so the row is read again after the lock.
CREATE FUNCTION core.run_is_alive(run_id integer) RETURNS boolean
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF core.lock_is_held(20008, run_id) THEN
        RETURN true;
    END IF;
    RETURN EXISTS (SELECT FROM core.run WHERE run.run_id = run_is_alive.run_id AND status = 'succeeded');
END
$$;

CREATE FUNCTION core.abandoned_run_error() RETURNS text
LANGUAGE sql IMMUTABLE
RETURN 'The process or the server stopped before the run was stored.';

GRANT EXECUTE ON FUNCTION core.lock_is_held, core.run_is_alive, core.abandoned_run_error TO registry_analyst;

CREATE FUNCTION core.start_run(
    job text, network text, revision integer, recipe text, parameters jsonb, software_version text,
    OUT new_run_id integer, OUT read_revision integer
)
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    latest integer := (SELECT coalesce(max(r.revision), 0) FROM core.revision AS r);
BEGIN
    read_revision := coalesce(revision, latest);
    IF read_revision NOT BETWEEN 0 AND latest THEN
        RAISE EXCEPTION 'There is no revision %. The latest is %.', read_revision, latest;
    END IF;
    UPDATE core.run SET status = 'failed', error = core.abandoned_run_error(), finished_at = now()
    WHERE run_id IN (
        SELECT run_id FROM core.run WHERE status = 'running' AND NOT core.run_is_alive(run_id) FOR UPDATE SKIP LOCKED
    );
    INSERT INTO core.run (job, network, status, revision, recipe, parameters, software_version, author, started_at)
    VALUES (job, network, 'running', read_revision, recipe, parameters, software_version, session_user, now())
    RETURNING run_id INTO new_run_id;
    PERFORM pg_advisory_lock(20008, new_run_id);
END
$$;

-- Without an error, the run succeeds, and this transaction may then store its results.
CREATE FUNCTION core.finish_run(
    run_id integer, error text, warnings text[], inputs jsonb DEFAULT NULL, subjects text[] DEFAULT NULL,
    summary json DEFAULT NULL, height_type text DEFAULT NULL, tide_system text DEFAULT NULL,
    epoch double precision DEFAULT NULL, datum text DEFAULT NULL, result_columns jsonb DEFAULT NULL
) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
#variable_conflict use_variable
BEGIN
    UPDATE core.run AS run
    SET status = CASE WHEN error IS NULL THEN 'succeeded' ELSE 'failed' END,
        error = error, warnings = warnings, inputs = inputs, subjects = subjects, summary = summary,
        height_type = height_type, tide_system = tide_system, epoch = epoch, datum = datum, result_columns = result_columns,
        finished_at = now(), transaction_id = pg_current_xact_id()::text::bigint
    WHERE run.run_id = run_id AND run.author = session_user;
    IF NOT FOUND THEN
        RAISE EXCEPTION 'Run % is not yours to finish.', run_id;
    END IF;
END
$$;

CREATE FUNCTION core.store_verdict(run_number integer, verdict text, findings jsonb) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    INSERT INTO core.run_verdict (run_id, verdict, is_later)
    SELECT run_id, verdict, finished_at <> now() FROM core.run WHERE run_id = run_number AND status = 'succeeded';
    INSERT INTO core.run_finding (run_id, finding, code, severity, title, sentence, benchmark_ids)
    SELECT run_number, ordinality, code, severity, title, sentence, benchmark_ids
    FROM jsonb_populate_recordset(NULL::core.run_finding, findings) WITH ORDINALITY;
END
$$;
GRANT EXECUTE ON FUNCTION core.start_run, core.finish_run, core.store_verdict TO registry_operator;

CREATE TRIGGER ends_once BEFORE UPDATE ON core.run
FOR EACH ROW WHEN (OLD.status <> 'running' OR NEW.status = 'running') EXECUTE FUNCTION core.refuse_change();
CREATE TRIGGER keeps_rows BEFORE DELETE OR TRUNCATE ON core.run
FOR EACH STATEMENT EXECUTE FUNCTION core.refuse_change();

CREATE FUNCTION core.check_new_in_run() RETURNS trigger
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    finishing integer[] := ARRAY(
        SELECT run_id FROM core.run
        WHERE status = 'succeeded' AND transaction_id = pg_current_xact_id()::text::bigint AND finished_at = now()
    );
BEGIN
    IF EXISTS (SELECT FROM added WHERE run_id <> ALL (finishing)) THEN
        RAISE EXCEPTION 'History cannot be changed: results are stored only by the transaction that finishes their run.';
    END IF;
    RETURN NULL;
END
$$;
