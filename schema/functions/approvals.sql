-- In a height system that needs it, nothing is published that only one login has had a hand in.

CREATE VIEW core.system_needing_approval AS
SELECT * FROM (
    SELECT DISTINCT ON (lower(btrim(height_system))) lower(btrim(height_system)) AS spelling, *
    FROM core.approval_rule ORDER BY lower(btrim(height_system)), approval_rule_id DESC
) AS latest
WHERE needs_approval;

CREATE FUNCTION core.require_approval(system_name text, is_needed boolean) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    PERFORM core.next_event(), core.check_spelling(system_name);
    IF btrim(system_name) = '' THEN
        RAISE EXCEPTION 'The height system needs a name.';
    END IF;
    -- Or whoever is bound by the rule could lift it.
    IF NOT is_needed AND NOT pg_has_role(session_user, current_user, 'MEMBER') THEN
        RAISE EXCEPTION 'Only the owner of the registry, %, may lift the need for approval.', current_user;
    END IF;
    INSERT INTO core.approval_rule (height_system, needs_approval, author, decided_at)
    VALUES (system_name, is_needed, session_user, now());
END
$$;

CREATE FUNCTION core.approve(run_number integer, grid_number integer, remark text) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF run_number IS NOT NULL AND NOT EXISTS (SELECT FROM core.run WHERE run_id = run_number AND status = 'succeeded') THEN
        RAISE EXCEPTION 'Run % has no results to approve.', run_number;
    END IF;
    IF session_user IN (
        SELECT author FROM core.run WHERE run_id = run_number
        UNION ALL SELECT author FROM core.task WHERE run_id = run_number AND schedule_id IS NULL
        UNION ALL SELECT author FROM core.grid JOIN core.revision USING (revision) WHERE grid_id = grid_number
    ) THEN
        RAISE EXCEPTION 'The login % made this itself, so another must approve it.', session_user;
    END IF;
    INSERT INTO core.approval (run_id, grid_id, note, author, approved_at)
    VALUES (run_number, grid_number, remark, session_user, now()) ON CONFLICT DO NOTHING;
END
$$;

-- Why this may not be published yet. NULL if it may.
CREATE FUNCTION core.lacking_approval(system_name text, run_number integer, grid_number integer) RETURNS text
LANGUAGE sql STABLE
RETURN (
    SELECT format(
        '%s needs approval before anything is published in it. Have another login run: registry approve %s', system_name,
        coalesce(run_number::text, (SELECT format('--grid %s@%s', name, version) FROM core.grid WHERE grid_id = grid_number))
    )
    FROM core.system_needing_approval
    WHERE spelling = lower(btrim(system_name))
      AND NOT EXISTS (SELECT FROM core.approval WHERE run_id = run_number OR grid_id = grid_number)
);

CREATE FUNCTION core.check_approval() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    lack text;
BEGIN
    IF TG_TABLE_NAME = 'release' THEN
        SELECT core.lacking_approval(height_system, NEW.run_id, NULL) INTO lack
        FROM core.height_system WHERE height_system_id = NEW.height_system_id;
    ELSE
        SELECT core.lacking_approval(NEW.height_system, run_id, grid_id) INTO lack FROM core.grid WHERE grid_id = NEW.grid_id;
    END IF;
    IF lack IS NOT NULL THEN
        RAISE EXCEPTION '%', lack;
    END IF;
    RETURN NULL;
END
$$;
-- At the commit, so that a dry run can show an approver what a release would do.
CREATE CONSTRAINT TRIGGER is_approved AFTER INSERT ON core.release DEFERRABLE INITIALLY DEFERRED
FOR EACH ROW EXECUTE FUNCTION core.check_approval();
CREATE CONSTRAINT TRIGGER is_approved AFTER INSERT ON core.surface_release DEFERRABLE INITIALLY DEFERRED
FOR EACH ROW EXECUTE FUNCTION core.check_approval();

GRANT EXECUTE ON FUNCTION core.require_approval, core.approve, core.lacking_approval TO registry_operator;
