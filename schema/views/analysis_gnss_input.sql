CREATE VIEW analysis.gnss_baseline_history AS
SELECT baseline.row_id AS id, gnss_baseline_id, network,
       start.benchmark AS from_benchmark, finish.benchmark AS to_benchmark, dh_m, distance_m, sd_m, date, frame,
       source_row, baseline.created_revision, baseline.closed_revision, baseline.closed_as,
       core.segment(core.point(a.longitude, a.latitude), core.point(b.longitude, b.latitude))::geometry(LineString, 4258)
           AS geom,
       dx_m, dy_m, dz_m, cov_xx_m2, cov_xy_m2, cov_xz_m2, cov_yy_m2, cov_yz_m2, cov_zz_m2
FROM core.gnss_baseline AS baseline
JOIN core.network USING (network_id)
JOIN core.benchmark AS start ON start.benchmark_id = from_id
JOIN core.benchmark AS finish ON finish.benchmark_id = to_id
LEFT JOIN core.benchmark_version AS a ON a.benchmark_id = from_id AND a.closed_revision IS NULL
LEFT JOIN core.benchmark_version AS b ON b.benchmark_id = to_id AND b.closed_revision IS NULL;
COMMENT ON VIEW analysis.gnss_baseline_history IS 'Every version of every GNSS baseline.';

CREATE VIEW analysis.gnss_baseline AS
SELECT gnss_baseline_id AS id, gnss_baseline_id, network, from_benchmark, to_benchmark, dh_m, distance_m, sd_m,
       date, frame, source_row, created_revision, geom,
       dx_m, dy_m, dz_m, cov_xx_m2, cov_xy_m2, cov_xz_m2, cov_yy_m2, cov_yz_m2, cov_zz_m2
FROM analysis.gnss_baseline_history
WHERE closed_revision IS NULL;
COMMENT ON VIEW analysis.gnss_baseline IS 'The current GNSS baselines, to minus from.';

CREATE VIEW analysis.gnss_height_history AS
SELECT height.row_id AS id, gnss_height_id, network, benchmark, method, ellipsoidal_height_m, sd_m,
       cov_xx_m2, cov_xy_m2, cov_xz_m2, cov_yy_m2, cov_yz_m2, cov_zz_m2, date, session, frame,
       source_row, height.created_revision, height.closed_revision, height.closed_as,
       core.point(longitude, latitude)::geometry(Point, 4258) AS geom
FROM core.gnss_height AS height
JOIN core.network USING (network_id)
JOIN core.benchmark USING (benchmark_id)
LEFT JOIN core.benchmark_version AS mark ON mark.benchmark_id = height.benchmark_id AND mark.closed_revision IS NULL;
COMMENT ON VIEW analysis.gnss_height_history IS 'Every version of every campaign height and RTK height.';

CREATE VIEW analysis.gnss_height AS
SELECT gnss_height_id AS id, gnss_height_id, network, benchmark, method, ellipsoidal_height_m, sd_m,
       cov_xx_m2, cov_xy_m2, cov_xz_m2, cov_yy_m2, cov_yz_m2, cov_zz_m2, date, session, frame,
       source_row, created_revision, geom
FROM analysis.gnss_height_history
WHERE closed_revision IS NULL;
COMMENT ON VIEW analysis.gnss_height IS 'The current campaign heights and RTK heights, as they were measured.';
