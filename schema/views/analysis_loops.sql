CREATE VIEW analysis.run_loop AS
SELECT core.result_id(run_id, "loop") AS id, run_id, "loop", length_km, misclosure, misclosure_limit, misclosure_sd,
       unit, limit_fraction, benchmarks, lines, first_year, last_year, crossings, geom, is_line
FROM core.run_loop;
COMMENT ON VIEW analysis.run_loop IS 'The shortest independent loops of a network, and their misclosures.';

CREATE VIEW analysis.run_discrepancy AS
SELECT core.result_id(run_id, observation_id) AS id, run_id, observation_id, line, from_benchmark, to_benchmark,
       year, date, distance_m, forward_m, back_m, discrepancy_m, tolerance_m,
       abs(discrepancy_m) / tolerance_m AS limit_fraction, geom
FROM core.run_discrepancy
JOIN core.observation_in_run USING (run_id, observation_id);
COMMENT ON VIEW analysis.run_discrepancy IS
    'The sections whose forward and back runs differ by more than the tolerance of their year.';
COMMENT ON COLUMN analysis.run_discrepancy.limit_fraction IS 'The size of the discrepancy over its tolerance.';
