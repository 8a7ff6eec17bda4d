-- A release of sea level is a release with no heights. So it shares their names, events, approval and withdrawal.

CREATE FUNCTION core.publish_sea_level(run_number integer, system_name text, release_name text, remark text)
RETURNS integer
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    this_event integer := core.next_event();
    run core.run;
    system core.height_system;
    new_release_id integer;
BEGIN
    IF btrim(release_name) = '' THEN
        RAISE EXCEPTION 'The release needs a name.';
    END IF;
    SELECT * INTO run FROM core.run WHERE run_id = run_number AND EXISTS (
        SELECT FROM core.run_sea_level WHERE run_id = run_number AND coalesce(mean_m, trend_mm_per_year) IS NOT NULL
    );
    IF NOT FOUND THEN
        RAISE EXCEPTION 'Run % has no mean sea level and no trend to publish.', run_number;
    END IF;
    SELECT * INTO system FROM core.height_system
    WHERE height_system = system_name AND height_system = run.parameters ->> 'system';
    IF NOT FOUND THEN
        RAISE EXCEPTION 'Run % was made in %, and not in %.', run_number,
            coalesce(run.parameters ->> 'system', 'no height system'), system_name
            USING HINT = 'Run sea-level with the --system that it is to be published in.';
    END IF;
    PERFORM core.check_held(run, system);
    INSERT INTO core.release (height_system_id, release, run_id, note, published_at, event, author)
    VALUES (system.height_system_id, release_name, run_number, remark, now(), this_event, session_user)
    ON CONFLICT DO NOTHING
    RETURNING release_id INTO new_release_id;
    IF NOT FOUND THEN
        RAISE EXCEPTION '% already has a release named %.', system_name, release_name
            USING HINT = 'Releases never change: choose a new name.';
    END IF;
    PERFORM core.spread_doubt('{}', ARRAY[run_number], this_event);
    RETURN new_release_id;
END
$$;
GRANT EXECUTE ON FUNCTION core.publish_sea_level TO registry_operator;

-- For each system and gauge, the result of the latest standing release that has one.
CREATE VIEW core.current_sea_level AS
SELECT DISTINCT ON (height_system_id, gauge_id) height_system_id, release_id, run_id, gauge_id, gauge, benchmark_id
FROM core.release JOIN core.run_sea_level USING (run_id)
WHERE release_id NOT IN (SELECT release_id FROM core.withdrawal) AND coalesce(mean_m, trend_mm_per_year) IS NOT NULL
ORDER BY height_system_id, gauge_id, release_id DESC;

-- The gauges' results that a network still has as its control or its rates.
CREATE VIEW core.sea_level_in_network AS
SELECT run_id, gauge_id, gauge, network_id, used_as, core.survivor(benchmark_id) AS benchmark_id
FROM (
    SELECT DISTINCT ON (network_id, gauge, used_as) network_id, gauge, used_as, run_id FROM core.sea_level_use
    ORDER BY network_id, gauge, used_as, created_revision DESC
) AS taken
JOIN core.run_sea_level AS own USING (run_id, gauge)
WHERE CASE used_as
    WHEN 'control' THEN EXISTS (
        SELECT FROM core.control
        WHERE (network_id, benchmark_id) = (taken.network_id, core.survivor(own.benchmark_id)) AND closed_revision IS NULL
    )
    ELSE EXISTS (
        SELECT FROM core.uplift_rate
        WHERE (network_id, station, rate_type) = (taken.network_id, taken.gauge, 'apparent') AND closed_revision IS NULL
    )
END;

-- The later revisions that changed what a gauge's result was made from. Values of other years do not.
CREATE VIEW core.gauge_change AS
SELECT DISTINCT run_id, gauge_id, gauge, changed AS revision, what
FROM core.run_sea_level AS result JOIN core.run USING (run_id), LATERAL (
    SELECT created_revision, closed_revision, 'the gauge' FROM core.gauge AS own WHERE own.gauge = result.gauge
    UNION ALL SELECT created_revision, closed_revision, 'a tie' FROM core.gauge_tie AS own WHERE own.gauge = result.gauge
    UNION ALL SELECT created_revision, closed_revision, 'a level' FROM core.gauge_level AS own WHERE own.gauge = result.gauge
    UNION ALL SELECT created_revision, closed_revision, 'a value' FROM core.gauge_mean AS own
    WHERE own.gauge = result.gauge
      AND (year BETWEEN first_year AND last_year OR year BETWEEN trend_first_year AND trend_last_year)
) AS input (created_revision, closed_revision, what), unnest(ARRAY[created_revision, closed_revision]) AS changed
WHERE changed > run.revision;

CREATE VIEW core.outdated_sea_level AS
SELECT run_id, gauge_id, gauge, used_as, release_id, network_id, revision, what
FROM (
    SELECT run_id, gauge_id, 'published' AS used_as, release_id, NULL AS network_id FROM core.current_sea_level
    UNION ALL SELECT run_id, gauge_id, used_as, NULL, network_id FROM core.sea_level_in_network
) AS in_use
JOIN core.gauge_change USING (run_id, gauge_id)
WHERE used_as = 'published' OR what <> 'a level';
