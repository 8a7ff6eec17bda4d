CREATE VIEW analysis.candidate_history AS
SELECT own.row_id AS id, candidate_id, candidate_set, start.benchmark AS from_benchmark, finish.benchmark AS to_benchmark,
       distance_km, crossing_m, sd_m, own.created_revision, closed_revision, closed_as,
       (SELECT ST_MakeLine(core.point(a.longitude, a.latitude), core.point(b.longitude, b.latitude))
        FROM core.benchmark_version AS a, core.benchmark_version AS b
        WHERE (a.benchmark_id, b.benchmark_id) = (from_id, to_id) AND a.closed_revision IS NULL AND b.closed_revision IS NULL
       )::geometry(LineString, 4258) AS geom
FROM core.candidate AS own
JOIN core.benchmark AS start ON start.benchmark_id = from_id
JOIN core.benchmark AS finish ON finish.benchmark_id = to_id;
COMMENT ON VIEW analysis.candidate_history IS 'Every version of every line that could be levelled.';

CREATE VIEW analysis.candidate AS
SELECT candidate_id AS id, candidate_set, from_benchmark, to_benchmark, distance_km, crossing_m, sd_m, created_revision, geom
FROM analysis.candidate_history
WHERE closed_revision IS NULL;
COMMENT ON VIEW analysis.candidate IS 'The lines that could be levelled, for a plan to choose among.';

CREATE VIEW analysis.run_plan AS
SELECT core.result_id(run_id, candidate) AS id, run_id, candidate, start.benchmark AS from_benchmark,
       finish.benchmark AS to_benchmark, distance_km, chosen, rank, gain, gain / distance_km AS gain_per_km, unit, kind,
       cardinality(benchmark_ids) - 1 AS sections, last_year, remark,
       (SELECT CASE WHEN count(latitude) > 1 THEN ST_MakeLine(core.point(longitude, latitude) ORDER BY place) END
        FROM unnest(benchmark_ids) WITH ORDINALITY AS stop (mark, place), LATERAL (
            SELECT latitude, longitude FROM core.benchmark_version AS known
            WHERE benchmark_id = mark AND core.held_at(known.created_revision, known.closed_revision, run.revision) OFFSET 0
        ) AS known
       )::geometry(LineString, 4258) AS geom
FROM core.run_plan
JOIN core.run USING (run_id)
JOIN core.benchmark AS start ON start.benchmark_id = benchmark_ids[1]
JOIN core.benchmark AS finish ON finish.benchmark_id = benchmark_ids[cardinality(benchmark_ids)];
COMMENT ON VIEW analysis.run_plan IS 'Every line that a plan could choose, what it gains, and whether it was chosen.';
COMMENT ON COLUMN analysis.run_plan.gain_per_km IS 'The gain for each km, by which the lines are chosen.';
COMMENT ON COLUMN analysis.run_plan.sections IS 'How many sections it has.';

CREATE VIEW analysis.run_plan_section AS
SELECT core.result_id(own.run_id, section) AS id, own.run_id, candidate, start.benchmark AS from_benchmark,
       finish.benchmark AS to_benchmark, distance_km, crossing_m, sd_m,
       ST_MakeLine(start.geom, finish.geom)::geometry(LineString, 4258) AS geom
FROM core.run_plan_section AS own
JOIN core.benchmark_in_run AS start ON (start.run_id, start.benchmark_id) = (own.run_id, from_id)
JOIN core.benchmark_in_run AS finish ON (finish.run_id, finish.benchmark_id) = (own.run_id, to_id);
COMMENT ON VIEW analysis.run_plan_section IS 'The sections to level, in the order of the chosen lines.';

CREATE VIEW analysis.run_plan_height AS
SELECT core.result_id(run_id, benchmark_id) AS id, run_id, benchmark, is_fixed, is_counted, sd_before_m, sd_after_m,
       local_sd_before_m, local_sd_after_m, is_checked_before, is_checked_after, position_accuracy_m, geom
FROM core.run_plan_height
JOIN core.benchmark_in_run USING (run_id, benchmark_id);
COMMENT ON VIEW analysis.run_plan_height IS 'The standard errors of the heights before and after a plan.';
