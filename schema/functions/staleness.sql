-- Which heights of a run the later revisions can change, and why. A NULL benchmark stands for all of them.
CREATE FUNCTION core.touched_heights(run_number integer)
RETURNS TABLE (benchmark_id integer, revision integer, cause text)
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, public, pg_temp SET plan_cache_mode = force_custom_plan SET jit = off AS $$
#variable_conflict use_column
DECLARE
    run core.run := (SELECT own FROM core.run AS own WHERE run_id = run_number);
    later integer[] := ARRAY(SELECT revision FROM core.revision_after_run WHERE run_id = run_number);
    networks integer[] := ARRAY(SELECT network_id FROM core.network WHERE 'network:' || network = ANY (run.subjects));
    changed text[] := ARRAY(SELECT DISTINCT unnest(subjects) FROM core.revision_subject WHERE created_revision = ANY (later));
    is_walked boolean := (SELECT place IS NOT NULL FROM core.run_height WHERE run_id = run_number LIMIT 1);
BEGIN
    IF later = '{}' OR run.job = 'import-heights' THEN
        RETURN;
    END IF;
    -- What is not looked into below can change any height.
    RETURN QUERY
    SELECT NULL::integer, created_revision, coalesce(replace(subject, ':', ' '), 'the input') || ' changed'
    FROM core.revision_subject LEFT JOIN unnest(subjects) AS subject ON true
    WHERE created_revision = ANY (later) AND (subjects = '{}' OR run.subjects = '{}' OR subject = ANY (run.subjects) AND NOT (
        subject = 'benchmarks' OR subject = 'gravity' AND run.job IN ('adjust', 'adjust-kinematic')
        OR starts_with(subject, 'network:') AND is_walked
    ));

    IF is_walked AND changed && ARRAY(SELECT 'network:' || network FROM core.network WHERE network_id = ANY (networks)) THEN
        RETURN QUERY
        WITH other AS (
            SELECT created_revision, closed_revision, 'control' AS what FROM core.control WHERE network_id = ANY (networks)
            UNION ALL SELECT created_revision, closed_revision, 'a correlation' FROM core.control_correlation
            WHERE network_id = ANY (networks)
            UNION ALL SELECT created_revision, closed_revision, 'a correlation' FROM core.observation_correlation
            WHERE network_id = ANY (networks)
            UNION ALL SELECT created_revision, closed_revision, 'a setting' FROM core.network_setting
            WHERE network_id = ANY (networks)
        ), edited AS (
            SELECT observation_id, from_id, to_id, created_revision <= run.revision AS was_known,
                   CASE WHEN created_revision > run.revision THEN created_revision ELSE closed_revision END AS revision
            FROM core.observation
            WHERE network_id = ANY (networks)
              AND core.held_at(created_revision, closed_revision, run.revision) <> (closed_revision IS NULL)
        ), added AS (
            SELECT * FROM edited AS new WHERE NOT was_known AND NOT EXISTS (
                SELECT FROM edited WHERE was_known AND (observation_id, from_id, to_id) = (new.observation_id, new.from_id, new.to_id)
            )
        ), amended AS (
            SELECT edited.*, deeper.* FROM edited LEFT JOIN LATERAL (
                SELECT reach_from, reach_to FROM core.run_height
                WHERE run_id = run_number AND benchmark_id IN (from_id, to_id) ORDER BY place DESC LIMIT 1
            ) AS deeper ON (
                SELECT count(*) = 2 FROM core.run_height WHERE run_id = run_number AND benchmark_id IN (from_id, to_id)
            )
            WHERE was_known
        )
        SELECT NULL::integer, number, what || ' changed' FROM other, unnest(ARRAY[created_revision, closed_revision]) AS number
        WHERE number > run.revision
        UNION
        -- New levelling that hangs on one mark alone closes no loop through the others.
        SELECT NULL, revision, 'observations were added' FROM added
        WHERE 1 < (SELECT count(*) FROM core.run_height
                   WHERE run_id = run_number AND benchmark_id IN (SELECT unnest(ARRAY[from_id, to_id]) FROM added))
        UNION
        SELECT NULL, revision, 'observation ' || observation_id || ' changed' FROM amended WHERE reach_from IS NULL
        UNION
        SELECT height.benchmark_id, revision, cause
        FROM (
            SELECT reach_from, reach_to, revision, array_agg(from_id) || array_agg(to_id),
                   'observation ' || min(observation_id) || CASE WHEN count(*) > 1 THEN ' and others' ELSE '' END || ' changed'
            FROM amended GROUP BY 1, 2, 3
        ) AS block (reach_from, reach_to, revision, ends, cause)
        JOIN core.run_height AS height ON run_id = run_number AND CASE
            WHEN is_fixed THEN height.benchmark_id = ANY (ends) ELSE place BETWEEN block.reach_from AND block.reach_to
        END;
    END IF;

    IF 'gravity' = ANY (changed) AND 'gravity' = ANY (run.subjects) THEN
        RETURN QUERY
        SELECT DISTINCT NULL::integer, number, 'gravity changed'
        FROM core.gravity AS new
        LEFT JOIN core.mark_now AS site USING (benchmark_id), unnest(ARRAY[created_revision, closed_revision]) AS number
        WHERE number > run.revision AND EXISTS (
            SELECT FROM core.run_gravity AS used JOIN core.benchmark_in_run AS mark USING (run_id, benchmark_id)
            WHERE run_id = run_number AND (used.benchmark_id = new.benchmark_id OR source IN ('interpolated', 'normal')
                AND ST_DistanceSphere(mark.geom, coalesce(core.point(new.longitude, new.latitude), site.geom))
                    < 2000 * (run.parameters ->> 'gravity_distance_km')::double precision)
        );
    END IF;

    IF 'benchmarks' = ANY (changed) AND 'benchmarks' = ANY (run.subjects) THEN
        RETURN QUERY
        WITH corrected AS MATERIALIZED (
            SELECT benchmark_id, benchmark, old.closed_revision AS revision,
                   old.gravity_mgal IS DISTINCT FROM new.gravity_mgal AS in_gravity,
                   (SELECT source FROM core.run_gravity AS used WHERE (run_id, used.benchmark_id) = (run_number, old.benchmark_id))
            FROM core.benchmark_version AS old
            JOIN core.benchmark_version AS new USING (benchmark_id)
            JOIN core.benchmark USING (benchmark_id)
            WHERE old.closed_revision > run.revision AND new.created_revision = old.closed_revision
              AND (old.latitude, old.longitude, old.gravity_mgal) IS DISTINCT FROM (new.latitude, new.longitude, new.gravity_mgal)
              AND (SELECT true FROM core.run_height AS own WHERE (run_id, own.benchmark_id) = (run_number, old.benchmark_id))
        ), reset AS MATERIALIZED (
            SELECT benchmark_id, year, greatest(max(created_revision), max(closed_revision)) AS revision
            FROM core.setting_end
            WHERE (SELECT true FROM core.run_height AS own WHERE (run_id, own.benchmark_id) = (run_number, setting_end.benchmark_id))
            GROUP BY benchmark_id, event_id, year
            HAVING bool_or(closed_revision IS NULL) <> bool_or(core.held_at(created_revision, closed_revision, run.revision))
        ), section AS MATERIALIZED (
            SELECT own, other, coalesce(core.decimal_year(date), year) AS year
            FROM core.observation, LATERAL (VALUES (from_id, to_id), (to_id, from_id)) AS ends (own, other)
            WHERE network_id = ANY (networks) AND core.held_at(created_revision, closed_revision, run.revision)
              AND (EXISTS (SELECT FROM corrected) OR EXISTS (SELECT FROM reset))
              AND own IN (SELECT benchmark_id FROM corrected UNION ALL SELECT benchmark_id FROM reset)
        ), controlled AS (
            SELECT * FROM core.control
            WHERE network_id = ANY (networks) AND core.held_at(created_revision, closed_revision, run.revision)
        )
        SELECT benchmark_id, revision, 'its position changed' FROM corrected WHERE NOT in_gravity
        UNION
        -- The sections at a mark take gravity and uplift from its position. Further away the effects all but cancel.
        SELECT other, revision, format('the position of its neighbour %s changed', benchmark)
        FROM corrected JOIN section ON own = benchmark_id
        WHERE NOT in_gravity AND (source IN ('interpolated', 'normal') OR run.parameters ->> 'uplift' IS NOT NULL)
        UNION
        SELECT NULL, revision, format('the position of the control point %s changed', benchmark)
        FROM corrected JOIN controlled USING (benchmark_id)
        WHERE NOT in_gravity AND (tide_system <> 'mean' OR height_m IS NOT NULL AND run.height_type <> 'plain')
        UNION
        SELECT NULL, revision, format('gravity at %s changed', benchmark) FROM corrected WHERE in_gravity AND source <> 'measured'
        UNION
        -- A mark that moved after all levelling to it spoils no other height.
        SELECT NULL, revision, format('the settings of %s changed', benchmark)
        FROM reset JOIN core.benchmark USING (benchmark_id)
        WHERE EXISTS (SELECT FROM section WHERE own = benchmark_id AND section.year >= reset.year) AND (
            EXISTS (SELECT FROM section WHERE own = benchmark_id AND coalesce(section.year < reset.year, true))
            OR benchmark_id IN (SELECT benchmark_id FROM controlled)
        ) OR EXISTS (
            SELECT FROM core.run_gnss_residual
            WHERE run_id = run_number AND benchmark_id IN (from_id, to_id) AND core.decimal_year(date) >= reset.year
        );
    END IF;
END
$$;
GRANT EXECUTE ON FUNCTION core.touched_heights TO registry_analyst;
