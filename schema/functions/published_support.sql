-- What rests on what. A published height is in doubt while one that its run held is gone, different, or in doubt.

ALTER TABLE core.run_error_model ALTER content SET STORAGE EXTERNAL;
CREATE TRIGGER ends_once BEFORE UPDATE ON core.doubt
FOR EACH ROW WHEN (OLD.shown_to IS NOT NULL OR NEW.shown_to IS NULL) EXECUTE FUNCTION core.refuse_change();
CREATE TRIGGER keeps_rows BEFORE DELETE OR TRUNCATE ON core.doubt EXECUTE FUNCTION core.refuse_change();

-- How far apart two heights are. The geopotential number does not depend on a position or a convention.
CREATE FUNCTION core.apart_m(a_m float8, a_gpu float8, b_m float8, b_gpu float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN least(abs(a_m - b_m), abs(a_gpu - b_gpu) / 0.98);

-- A fixed value has one too, where an uplift grid has moved it.
CREATE FUNCTION core.has_error(is_fixed boolean, sd_m float8, sd_gpu float8) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN NOT is_fixed OR coalesce(sd_m, sd_gpu, 0) > 0;

CREATE FUNCTION core.networks_of(run core.run) RETURNS text[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ARRAY(SELECT subject FROM unnest(run.subjects) AS subject WHERE starts_with(subject, 'network:'));

CREATE FUNCTION core.survivor(mark integer) RETURNS integer
LANGUAGE sql STABLE
BEGIN ATOMIC
    WITH RECURSIVE merged (benchmark_id, revision) AS (
        SELECT mark, 0
        UNION ALL
        SELECT merged_into, created_revision FROM merged JOIN core.name_change USING (benchmark_id)
        WHERE merged_into IS NOT NULL AND created_revision > revision
    )
    SELECT benchmark_id FROM merged ORDER BY revision DESC LIMIT 1;
END;

-- What has happened to the heights that a run held. A mark that was lost after the run levelled to it was good then,
-- so its last height counts. One that has moved may have been moving for long.
CREATE FUNCTION core.held_since(run_number integer)
RETURNS TABLE (benchmark_id integer, pieces integer[], change text, change_m double precision)
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp SET jit = off
BEGIN ATOMIC
    SELECT mark, pieces, CASE
        WHEN now.release_id IS NULL THEN coalesce((
            SELECT event FROM core.setting_end AS own
            WHERE own.benchmark_id = mark AND closed_revision IS NULL AND created_revision > run.revision
            ORDER BY year DESC LIMIT 1
        ), 'withdrawn')
        WHEN coalesce(core.apart_m(now.height_m, now.geopotential_mean_gpu, held.height_m, held.geopotential_mean_gpu), 1)
             > 0.0001 THEN 'changed'
        WHEN now.height_sd_m > 1.25 * held.height_sd_m + 0.001 THEN 'less accurate'
        WHEN EXISTS (
            SELECT FROM core.doubt WHERE (doubt.benchmark_id, release_id) = (mark, now.release_id) AND shown_to IS NULL
        ) THEN 'in doubt'
    END, coalesce(now.height_m - held.height_m, (now.geopotential_mean_gpu - held.geopotential_mean_gpu) / 0.98)
    FROM core.run_held AS held
    JOIN core.run USING (run_id)
    CROSS JOIN LATERAL (SELECT core.survivor(held.benchmark_id) OFFSET 0) AS merged (mark)
    CROSS JOIN LATERAL (
        SELECT CASE WHEN bool_and(event <> 'moved' AND coalesce(own.year >= held.year, true)) THEN min(created_at) END
        FROM core.setting_end AS own JOIN core.revision AS recorded ON recorded.revision = created_revision
        WHERE own.benchmark_id = mark AND closed_revision IS NULL AND created_revision > run.revision
    ) AS lost (since)
    LEFT JOIN LATERAL (
        SELECT release_id, height_m, height_sd_m, geopotential_mean_gpu FROM core.current_height AS own
        WHERE (own.benchmark_id, own.height_system_id) = (mark, held.height_system_id) AND since IS NULL
        UNION ALL
        (SELECT release_id, height_m, height_sd_m, geopotential_mean_gpu
         FROM core.published_height AS own JOIN core.release USING (release_id, height_system_id)
         WHERE (own.benchmark_id, height_system_id) = (mark, held.height_system_id) AND published_at < since
           AND release_id NOT IN (SELECT release_id FROM core.withdrawal)
           AND NOT EXISTS (
               SELECT FROM core.height_withdrawal AS pulled
               WHERE (pulled.benchmark_id, pulled.height_system_id) = (mark, held.height_system_id) AND pulled.event > release.event
           )
         ORDER BY release_id DESC LIMIT 1)
    ) AS now ON true
    WHERE run_id = run_number;
END;

-- Bring the doubts up to date after the heights of some marks have changed, and those of some runs. True if any changed.
CREATE FUNCTION core.spread_doubt(marks integer[], first_runs integer[], this_event integer) RETURNS boolean
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET plan_cache_mode = force_custom_plan SET jit = off AS $$
DECLARE
    runs integer[];
    rounds integer := 0;
BEGIN
    LOOP
        runs := ARRAY(
            SELECT DISTINCT run_id FROM core.run_held
            WHERE benchmark_id IN (
                SELECT unnest(marks)
                UNION ALL SELECT benchmark_id FROM core.name_change
                WHERE merged_into IS NOT NULL AND core.survivor(benchmark_id) = ANY (marks)
            )
            UNION SELECT unnest(first_runs) WHERE rounds = 0
        );
        EXIT WHEN runs = '{}';
        WITH causes (release_id, benchmark_id, cause) AS (
            SELECT release_id, height.benchmark_id, format('%s is %s', named.benchmark, change)
            FROM core.release
            CROSS JOIN LATERAL (SELECT * FROM core.held_since(run_id) WHERE change IS NOT NULL) AS held
            JOIN core.benchmark AS named USING (benchmark_id)
            JOIN core.published_height AS height USING (release_id)
            WHERE run_id = ANY (runs) AND NOT is_fixed AND (pieces IS NULL OR (
                SELECT piece FROM core.run_height AS own
                WHERE (own.run_id, own.benchmark_id) = (release.run_id, coalesce(copied_from, height.benchmark_id))
            ) = ANY (pieces))
            UNION ALL
            SELECT release_id, result.benchmark_id, format('%s is %s', named.benchmark, change)
            FROM core.release JOIN core.run_sea_level AS result USING (run_id)
            JOIN core.held_since(run_id) AS held ON change IS NOT NULL AND gauge_id = ANY (pieces)
            JOIN core.benchmark AS named ON named.benchmark_id = held.benchmark_id
            WHERE run_id = ANY (runs)
            UNION ALL
            SELECT release_id, behind.* FROM core.release, core.left_behind(release_id) AS behind WHERE run_id = ANY (runs)
            UNION ALL
            SELECT release_id, benchmark_id, cause
            FROM core.release CROSS JOIN core.doubt_of_surface(run_id) AS cause JOIN core.published_height USING (release_id)
            WHERE run_id = ANY (runs) AND cause IS NOT NULL AND NOT is_fixed
        ), due AS MATERIALIZED (
            SELECT release_id, benchmark_id, string_agg(DISTINCT cause, ', ') AS cause FROM causes GROUP BY 1, 2
        ), standing AS MATERIALIZED (
            SELECT doubt_id, release_id, benchmark_id, cause FROM core.doubt
            WHERE shown_to IS NULL AND release_id IN (SELECT release_id FROM core.release WHERE run_id = ANY (runs))
        ), ended AS (
            UPDATE core.doubt SET shown_to = this_event WHERE doubt_id IN (
                SELECT doubt_id FROM standing LEFT JOIN due USING (release_id, benchmark_id, cause) WHERE due.cause IS NULL
            )
            RETURNING benchmark_id
        ), begun AS (
            INSERT INTO core.doubt (release_id, benchmark_id, cause, shown_from)
            SELECT *, this_event FROM (TABLE due EXCEPT SELECT release_id, benchmark_id, cause FROM standing) AS new
            RETURNING benchmark_id
        )
        SELECT ARRAY(TABLE ended UNION TABLE begun) INTO marks;
        EXIT WHEN marks = '{}';
        rounds := rounds + 1;
    END LOOP;
    RETURN rounds > 0;
END
$$;

-- The control values of some networks that stand at a published height of another's making.
CREATE FUNCTION core.foreign_control(networks integer[], at_revision integer)
RETURNS TABLE (benchmark_id integer, published_height_id bigint, role text, control_epoch double precision)
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp SET jit = off
BEGIN ATOMIC
    SELECT benchmark_id, published_height_id, role, control.epoch
    FROM core.control JOIN core.network USING (network_id)
    CROSS JOIN LATERAL (SELECT * FROM core.current_height AS own WHERE own.benchmark_id = control.benchmark_id OFFSET 0)
        AS now (published_height_id, release_id, height_system_id, own_id)
    JOIN core.release USING (release_id, height_system_id) JOIN core.run USING (run_id)
    WHERE network_id = ANY (networks) AND core.held_at(control.created_revision, closed_revision, at_revision)
      AND (run.network IS DISTINCT FROM network.network OR method <> 'levelling')
      AND (
          SELECT (first.is_fixed OR role <> 'fixed' OR job <> 'adjust' OR parameters -> 'free' = 'true')
                 AND 'network:' || network.network = ANY (subjects)
          FROM core.published_height AS first JOIN core.release USING (release_id, height_system_id) JOIN core.run USING (run_id)
          WHERE (first.benchmark_id, height_system_id) = (control.benchmark_id, now.height_system_id)
            AND release_id NOT IN (SELECT release_id FROM core.withdrawal) AND method <> 'imported'
          ORDER BY release_id LIMIT 1
      ) IS NOT TRUE;
END;

-- A run that builds on published heights may be published only while they are as it found them.
CREATE FUNCTION core.check_held(run core.run, system core.height_system) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET plan_cache_mode = force_custom_plan AS $$
DECLARE
    names text;
BEGIN
    -- Heights from GNSS rest mostly on the surface. Where a levelled one has changed, they are published in doubt.
    SELECT string_agg(
        format('%s is %s', benchmark, change)
            || CASE change WHEN 'changed' THEN coalesce(' by ' || round(1000 * change_m::numeric, 1) || ' mm', '') ELSE '' END,
        ', ' ORDER BY benchmark
    ) INTO names
    FROM core.held_since(run.run_id) JOIN core.benchmark USING (benchmark_id)
    WHERE change <> 'in doubt' AND (change NOT IN ('changed', 'less accurate') OR run.job <> 'adjust-gnss');
    IF names IS NOT NULL THEN
        RAISE EXCEPTION 'Run % held heights that are not the published ones: %.', run.run_id, names
            USING HINT = 'Run the job again, or first publish the run that it took them from.';
    END IF;
    IF run.job = 'adjust-gnss' THEN
        RETURN;
    END IF;

    SELECT string_agg(benchmark, ', ' ORDER BY benchmark) INTO names
    FROM core.run_height AS new, LATERAL (
        SELECT * FROM core.current_height AS own
        WHERE (own.benchmark_id, own.height_system_id) = (new.benchmark_id, system.height_system_id) OFFSET 0
    ) AS old JOIN core.release USING (release_id)
    WHERE new.run_id = run.run_id AND NOT new.is_fixed AND EXISTS (SELECT FROM core.run_held WHERE run_id = run.run_id)
      AND published_at > run.started_at
      AND core.apart_m(new.height_m, new.geopotential_mean_gpu, old.height_m, old.geopotential_mean_gpu) > 0.0001;
    IF names IS NOT NULL THEN
        RAISE EXCEPTION 'Since run % was made, these marks have got other heights: %.', run.run_id, names
            USING HINT = 'Run the job again.';
    END IF;

    SELECT string_agg(DISTINCT mark.benchmark, ', ') INTO names
    FROM core.withdrawal JOIN core.release USING (release_id) JOIN core.run AS gone USING (run_id)
    JOIN core.published_height AS old USING (release_id, height_system_id)
    JOIN core.run_height AS new USING (benchmark_id) JOIN core.benchmark AS mark USING (benchmark_id)
    WHERE height_system_id = system.height_system_id AND new.run_id = run.run_id AND new.is_fixed AND NOT old.is_fixed
      AND gone.network IS DISTINCT FROM run.network AND run.parameters -> 'own_control' IS DISTINCT FROM 'true'
      AND core.apart_m(new.height_m, new.geopotential_mean_gpu, old.height_m, old.geopotential_mean_gpu) < 0.00051
      AND NOT EXISTS (
          SELECT FROM core.current_height AS own
          WHERE (own.benchmark_id, own.height_system_id) = (new.benchmark_id, system.height_system_id)
      );
    IF names IS NOT NULL THEN
        RAISE EXCEPTION 'Run % holds heights of a release that is withdrawn: %.', run.run_id, names
            USING HINT = 'Correct the control. If these values are to define the datum, adjust with --own-control.';
    END IF;

    SELECT string_agg(CASE
        WHEN NOT new.is_fixed THEN CASE
            WHEN run.parameters -> 'own_control' IS DISTINCT FROM 'true'
                 AND (core.has_error(old.is_fixed, old.height_sd_m, old.geopotential_sd_gpu) OR apart_m > 0.00051)
            THEN format('%s is not held fixed, and would lose its published height', mark.benchmark)
        END
        WHEN apart_m > 0.00051 THEN format('%s is held %s mm from its published height', mark.benchmark, round(1000 * apart_m::numeric, 1))
        WHEN core.has_error(old.is_fixed, old.height_sd_m, old.geopotential_sd_gpu) AND run.parameters -> 'own_control' IS DISTINCT FROM 'true'
        THEN format('%s is held as if its published height had no error', mark.benchmark)
    END, '; ' ORDER BY mark.benchmark) INTO names
    FROM core.foreign_control(ARRAY(SELECT network_id FROM core.network WHERE 'network:' || network = ANY (run.subjects)), run.revision)
    JOIN core.published_height AS old USING (benchmark_id, published_height_id)
    JOIN core.run_height AS new USING (benchmark_id)
    JOIN core.benchmark AS mark USING (benchmark_id),
    core.apart_m(new.height_m, new.geopotential_mean_gpu, old.height_m, old.geopotential_mean_gpu)
    WHERE new.run_id = run.run_id AND height_system_id = system.height_system_id
      AND (new.is_fixed OR (
          (role <> 'fixed' OR run.job <> 'adjust' OR run.parameters -> 'free' = 'true') AND run.parameters ->> 'system' IS NULL
          AND (coalesce(run.parameters -> 'control_point', '[]') = '[]' OR run.parameters -> 'control_point' ? mark.benchmark)
      ))
      AND NOT EXISTS (
          SELECT FROM core.run_held AS held
          WHERE (held.run_id, held.benchmark_id, held.height_system_id) = (run.run_id, new.benchmark_id, system.height_system_id)
      );
    IF names IS NOT NULL THEN
        RAISE EXCEPTION 'The control of run % does not fit %: %.', run.run_id, system.height_system, names
            USING HINT = format(
                'To build on the published heights, use: registry adjust --system %s. '
                'If this control is to define the datum, adjust with --own-control.', system.height_system
            );
    END IF;
END
$$;

GRANT EXECUTE ON FUNCTION core.apart_m, core.has_error, core.networks_of, core.survivor, core.held_since, core.foreign_control TO registry_analyst;
