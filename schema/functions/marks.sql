-- The life of a mark: its names, its status, and the settings that its heights belong to.

CREATE FUNCTION core.check_is_renamed_only() RETURNS trigger
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF (NEW.benchmark_id, NEW.created_revision) = (OLD.benchmark_id, OLD.created_revision) AND pg_trigger_depth() > 1 THEN
        RETURN NEW;
    END IF;
    RAISE EXCEPTION 'History cannot be changed: an identifier changes only by registry rename.';
END
$$;

CREATE FUNCTION core.rename() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    UPDATE core.benchmark SET benchmark = NEW.new_name WHERE benchmark_id = NEW.benchmark_id AND benchmark = NEW.old_name;
    IF NOT FOUND THEN
        RAISE EXCEPTION 'History cannot be changed: benchmark % is not named %.', NEW.benchmark_id, NEW.old_name;
    END IF;
    RETURN NULL;
END
$$;
CREATE TRIGGER renames AFTER INSERT ON core.name_change FOR EACH ROW EXECUTE FUNCTION core.rename();

-- The identifiers as they were in a revision. Jobs read these, so that a run verifies after a renaming.
CREATE FUNCTION core.benchmark_at(revision integer) RETURNS TABLE (benchmark_id integer, benchmark text)
LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT benchmark_id, coalesce(old_name COLLATE "C", benchmark)
    FROM core.benchmark
    LEFT JOIN (
        SELECT DISTINCT ON (benchmark_id) benchmark_id, old_name FROM core.name_change
        WHERE created_revision > revision ORDER BY benchmark_id, created_revision
    ) AS renamed USING (benchmark_id)
    WHERE created_revision <= revision;
END;

-- The middle of a day, as in registry/geodesy/uplift.py.
CREATE FUNCTION core.decimal_year(day date) RETURNS double precision
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN date_part('year', day)
    + (date_part('doy', day) - 0.5) / date_part('doy', make_date(date_part('year', day)::integer, 12, 31));

-- Every version of every event. A moved_in is one too, and has the negative of its benchmark's number.
CREATE VIEW core.mark_event AS
SELECT event_id, benchmark_id, event, date, year, reason, created_revision, closed_revision FROM core.benchmark_event
UNION ALL
SELECT -benchmark_id, benchmark_id, 'moved', NULL, moved_in, NULL, created_revision, closed_revision
FROM core.benchmark_version WHERE moved_in IS NOT NULL;

CREATE VIEW core.setting_end AS
SELECT * FROM core.mark_event WHERE event IN ('moved', 'replaced', 'destroyed');

-- A destroyed mark stays so until it is replaced. Otherwise the latest event decides. A mark with no row is good.
CREATE FUNCTION core.statuses_at(revision integer) RETURNS TABLE (benchmark_id integer, status text)
LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT benchmark_id, CASE
        WHEN (array_agg(event ORDER BY year DESC, event_id DESC) FILTER (WHERE event IN ('destroyed', 'replaced')))[1]
             = 'destroyed' THEN 'destroyed'
        ELSE (array_agg(
            CASE WHEN event IN ('not-found', 'damaged') THEN event ELSE 'good' END ORDER BY year DESC, event_id DESC
        ))[1]
    END
    FROM core.mark_event WHERE core.held_at(created_revision, closed_revision, revision)
    GROUP BY benchmark_id;
END;

CREATE FUNCTION core.latest_revision() RETURNS integer
LANGUAGE sql STABLE
RETURN (SELECT coalesce(max(revision), 0) FROM core.revision);

CREATE VIEW core.mark_now AS
SELECT benchmark_id, benchmark, name, latitude, longitude, position_accuracy_m, core.point(longitude, latitude) AS geom,
       coalesce(status, 'good') AS status,
       CASE WHEN EXISTS (SELECT FROM core.area) THEN (
           SELECT area FROM core.area_part AS part JOIN core.area ON area.row_id = area_row_id
           WHERE area.closed_revision IS NULL AND ST_Intersects(part.geom, core.point(longitude, latitude))
           ORDER BY size, area LIMIT 1
       ) END AS area,
       closed_revision IS NOT NULL AS is_retired
FROM core.benchmark_version AS known
JOIN core.benchmark USING (benchmark_id)
LEFT JOIN core.statuses_at(2147483647) USING (benchmark_id)
WHERE closed_revision IS NULL OR closed_as = 'retired' AND NOT EXISTS (
    SELECT FROM core.benchmark_version AS later WHERE later.benchmark_id = known.benchmark_id AND later.row_id > known.row_id
);

-- The only marks whose heights can be of an earlier setting.
CREATE VIEW core.unsettled_mark AS
SELECT benchmark_id FROM core.setting_end
UNION ALL SELECT benchmark_id FROM core.benchmark_version WHERE closed_revision IS NOT NULL AND closed_as = 'retired';

-- Which heights of runs are not of their mark's present setting, as a revision knows it, and why. Each height is a
-- run, its benchmark in that run, and its benchmark now, which differs after a merge.
--
-- A run gives a height for the last setting that it knows. An event that it did not know ends that height, unless
-- the event is older than all that the height was measured from. A held value has no such date.
CREATE FUNCTION core.ended_heights(runs integer[], sources integer[], marks integer[], at_revision integer)
RETURNS TABLE (run_id integer, benchmark_id integer, cause text)
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp SET jit = off
BEGIN ATOMIC
    WITH height AS MATERIALIZED (
        SELECT DISTINCT given.*, revision, coalesce((
            SELECT max(year) FROM core.setting_end AS known
            WHERE known.benchmark_id = origin AND core.held_at(known.created_revision, known.closed_revision, revision)
        ), '-Infinity') AS set_in
        FROM unnest(runs, sources, marks) AS given (run_id, origin, mark) JOIN core.run USING (run_id)
    ), overtaken AS MATERIALIZED (
        SELECT height.*, later.event, later.year
        FROM height JOIN core.setting_end AS later ON later.benchmark_id = mark AND later.year >= set_in
        WHERE core.held_at(later.created_revision, later.closed_revision, at_revision) AND NOT EXISTS (
            SELECT FROM core.setting_end AS known
            WHERE (known.benchmark_id, known.event_id, known.year) = (origin, later.event_id, later.year)
              AND core.held_at(known.created_revision, known.closed_revision, revision)
        )
    ), touching AS MATERIALIZED (
        SELECT observation_id, origin, coalesce(core.decimal_year(date), year, '-Infinity') AS year,
               created_revision, closed_revision
        FROM core.observation, LATERAL (VALUES (from_id), (to_id)) AS ends (origin)
        WHERE EXISTS (SELECT FROM overtaken)
          AND (from_id IN (SELECT origin FROM overtaken) OR to_id IN (SELECT origin FROM overtaken))
    ), levelled AS (
        SELECT run_id, origin, min(touching.year) AS first_year
        FROM overtaken JOIN touching USING (origin)
        WHERE touching.year >= set_in AND core.held_at(created_revision, closed_revision, revision)
          AND (SELECT true FROM core.run_residual AS used
               WHERE (used.run_id, used.observation_id) = (overtaken.run_id, touching.observation_id))
        GROUP BY run_id, origin
    )
    SELECT DISTINCT ON (run_id, mark) run_id, mark, cause FROM (
        SELECT run_id, mark, 'retired', 1 FROM height JOIN core.benchmark_version AS old ON old.benchmark_id = mark
        WHERE closed_as = 'retired' AND closed_revision > revision AND closed_revision <= at_revision
        UNION ALL
        SELECT run_id, mark, 'destroyed', 2 FROM height
        WHERE (SELECT status FROM core.statuses_at(at_revision) AS state WHERE state.benchmark_id = mark) = 'destroyed'
        UNION ALL
        SELECT run_id, mark, event, 3 FROM overtaken LEFT JOIN levelled USING (run_id, origin)
        WHERE year >= (
            SELECT coalesce(CASE WHEN NOT is_fixed THEN coalesce(source_year, first_year) END, '-Infinity')
            FROM core.run_height AS own WHERE (own.run_id, own.benchmark_id) = (overtaken.run_id, origin)
        ) OR EXISTS (
            SELECT FROM core.run_control_residual AS own WHERE (own.run_id, own.benchmark_id) = (overtaken.run_id, origin)
        )
    ) AS ended (run_id, mark, cause, rank)
    ORDER BY run_id, mark, rank, cause;
END;

CREATE FUNCTION core.ended_heights_of_run(run_number integer, at_revision integer)
RETURNS TABLE (benchmark_id integer, cause text)
LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT ended.benchmark_id, cause
    FROM (
        SELECT array_agg(run_id), array_agg(benchmark_id) FROM core.run_height
        WHERE run_id = run_number AND benchmark_id IN (SELECT benchmark_id FROM core.unsettled_mark)
    ) AS doubtful (runs, marks), core.ended_heights(runs, marks, marks, at_revision) AS ended;
END;

GRANT EXECUTE ON FUNCTION
    core.benchmark_at, core.decimal_year, core.statuses_at, core.latest_revision, core.ended_heights,
    core.ended_heights_of_run
TO registry_analyst;

-- Imported heights count as levelled unless their list says otherwise.
CREATE FUNCTION core.is_levelled(method text, source_method text) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN method = 'levelling' OR method = 'imported' AND coalesce(source_method, 'levelling') = 'levelling';
GRANT EXECUTE ON FUNCTION core.is_levelled TO registry_analyst;
