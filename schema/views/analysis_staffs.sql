CREATE VIEW analysis.staff_calibration_history AS
SELECT row_id AS id, staff, date, staff_scale_ppm, staff_expansion_ppm_per_c, calibration_temperature_c,
       created_revision, closed_revision, closed_as
FROM core.staff_calibration;
COMMENT ON VIEW analysis.staff_calibration_history IS 'Every version of every calibration of a staff.';

CREATE VIEW analysis.staff_calibration AS
SELECT id, staff, date, staff_scale_ppm, staff_expansion_ppm_per_c, calibration_temperature_c, created_revision
FROM analysis.staff_calibration_history
WHERE closed_revision IS NULL;
COMMENT ON VIEW analysis.staff_calibration IS 'The current calibrations of the staffs.';
