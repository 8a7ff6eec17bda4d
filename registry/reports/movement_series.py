"""A benchmark's movement for its datasheet, from the latest run of ``movement`` on each network that has it."""

_RUNS = """
SELECT max(run_id) AS run_id, network FROM core.run
WHERE job = 'movement' AND EXISTS (SELECT FROM core.run_movement WHERE run_id = run.run_id AND benchmark_id = %(id)s)
GROUP BY network
"""
MOVEMENT = f"""
SELECT run_id, network, verdict, rate_mm_per_year, rate_sd_mm_per_year, jump_mm, jump_sd_mm,
       jump_after_year, jump_before_year, shift_mm, shift_sd_mm, remark
FROM ({_RUNS}) AS latest JOIN core.run_movement USING (run_id) WHERE benchmark_id = %(id)s ORDER BY run_id
"""
MOVEMENT_HEIGHTS = f"""
SELECT run_id, campaign, height.year, height_m, height_sd_m, shift_mm, shift_sd_mm, jump_mm, jump_sd_mm, is_earlier_bolt
FROM ({_RUNS}) AS latest JOIN core.run_movement_height AS height USING (run_id)
JOIN core.run_movement_campaign USING (run_id, campaign_number)
WHERE benchmark_id = %(id)s ORDER BY run_id, visit
"""
