-- A surface that was fitted to published heights rests on them, and the heights that are read off it rest on the surface.

-- Its marks whose height has since been withdrawn, or changed by over 2 mm. One that has moved was good when measured.
CREATE VIEW core.changed_under_surface AS
SELECT run_id, point.benchmark
FROM core.run JOIN core.height_system AS system ON system.height_system = parameters ->> 'system'
JOIN core.run_surface_point AS point USING (run_id)
CROSS JOIN LATERAL (
    SELECT benchmark_id, release_id FROM core.published_height AS own
    WHERE own.height_system_id = system.height_system_id AND abs(own.height_m - point.height_m) < 1e-6
      AND inputs -> ('releases:' || system.height_system) @> to_jsonb(release_id)
      AND benchmark_id = coalesce(
          (SELECT benchmark_id FROM core.alias WHERE alias = point.benchmark AND closed_revision IS NULL),
          (SELECT benchmark_id FROM core.benchmark WHERE benchmark = point.benchmark)
      )
    ORDER BY release_id DESC LIMIT 1
) AS taken
WHERE point.status IN ('used', 'flagged') AND CASE
    WHEN EXISTS (
        SELECT FROM core.setting_end
        WHERE benchmark_id = taken.benchmark_id AND closed_revision IS NULL AND created_revision > run.revision
    ) THEN release_id IN (SELECT release_id FROM core.withdrawal)
    ELSE NOT EXISTS (
        SELECT FROM core.current_height AS now
        WHERE (now.benchmark_id, now.height_system_id) = (taken.benchmark_id, system.height_system_id)
          AND abs(now.height_m - point.height_m) <= 0.002
    )
END;

-- Why the heights that a GNSS run read off its surface are in doubt, or NULL.
CREATE FUNCTION core.doubt_of_surface(run_number integer) RETURNS text
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp SET jit = off AS $$
BEGIN
    RETURN (
        SELECT CASE
            WHEN (SELECT bool_and(event IS NOT NULL) FROM (
                SELECT withdrawal.event FROM core.surface_release AS own
                LEFT JOIN core.surface_withdrawal AS withdrawal USING (surface_release_id) WHERE own.grid_id = grid.grid_id
            ) AS _) THEN format('the surface %s@%s is withdrawn', name, version)
            WHEN EXISTS (SELECT FROM core.changed_under_surface WHERE run_id = grid.run_id)
            THEN format('the surface %s@%s must be fitted again', name, version)
        END
        FROM core.run, LATERAL (SELECT inputs -> ('grid:' || (parameters ->> 'surface'))) AS pinned (used), core.grid
        WHERE run.run_id = run_number AND job = 'adjust-gnss' AND name = used ->> 'name' AND to_jsonb(version) = used -> 'version'
    );
END
$$;

CREATE FUNCTION core.runs_on_surfaces() RETURNS integer[]
LANGUAGE sql STABLE
RETURN ARRAY(
    SELECT run_id FROM core.release JOIN core.run USING (run_id)
    WHERE job = 'adjust-gnss' AND parameters ->> 'surface' IS NOT NULL
      AND release_id NOT IN (SELECT release_id FROM core.withdrawal)
);
