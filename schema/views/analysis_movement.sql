CREATE VIEW analysis.run_movement AS
SELECT core.result_id(run_id, benchmark_id) AS id, run_id, benchmark, verdict, rate_mm_per_year, rate_sd_mm_per_year,
       jump_mm, jump_sd_mm, jump_after_year, jump_before_year, jumps, is_creeping, shift_mm, shift_sd_mm,
       local_rate_mm_per_year, local_rate_sd_mm_per_year, campaigns, is_datum, is_held, part, doubt, remark, geom
FROM core.run_movement
JOIN core.benchmark_in_run USING (run_id, benchmark_id);
COMMENT ON VIEW analysis.run_movement IS 'How each mark moves relative to the datum, by repeated levelling.';

CREATE VIEW analysis.run_movement_height AS
SELECT core.result_id(run_id, row_number() OVER (PARTITION BY run_id ORDER BY benchmark_id, visit)) AS id,
       run_id, benchmark, campaign, height.year, height_m, height_sd_m, shift_mm, shift_sd_mm, jump_mm, jump_sd_mm,
       is_earlier_bolt, campaign_number, geom
FROM core.run_movement_height AS height
JOIN core.run_movement_campaign USING (run_id, campaign_number)
JOIN core.benchmark_in_run USING (run_id, benchmark_id);
COMMENT ON VIEW analysis.run_movement_height IS
    'Each mark''s height at each campaign, above the mean of its datum. These are heights in no height system.';

CREATE VIEW analysis.run_movement_campaign AS
SELECT core.result_id(run_id, campaign_number) AS id, run_id, campaign_number, campaign, year, first_date, last_date,
       observations, benchmarks, parts, sigma0
FROM core.run_movement_campaign;
COMMENT ON VIEW analysis.run_movement_campaign IS 'The campaigns that a run of movement compared.';

CREATE VIEW analysis.run_movement_event AS
SELECT core.result_id(run_id, row_number() OVER (PARTITION BY run_id ORDER BY benchmark_id, visit)) AS id,
       run_id, benchmark, 'moved'::text AS event, date, reason, is_recorded, geom
FROM core.run_movement_event
JOIN core.benchmark_in_run USING (run_id, benchmark_id);
COMMENT ON VIEW analysis.run_movement_event IS
    'The moves that the levelling shows. registry export events writes those that are not yet recorded.';
COMMENT ON COLUMN analysis.run_movement_event.event IS 'Always moved.';

CREATE VIEW analysis.run_movement_blunder AS
SELECT core.result_id(run_id, observation_id) AS id, run_id, observation_id, from_benchmark, to_benchmark, campaign,
       blunder_mm, blunder_sd_mm, is_in_loop, geom
FROM core.run_movement_blunder
JOIN core.run_movement_campaign USING (run_id, campaign_number)
JOIN core.observation_in_run USING (run_id, observation_id);
COMMENT ON VIEW analysis.run_movement_blunder IS
    'The observations that were left out, since an error in them explains more than any movement.';
