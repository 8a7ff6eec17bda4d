CREATE VIEW analysis.grid AS
SELECT grid_id AS id, name, version,
       version = (SELECT max(version) FROM core.grid AS other WHERE other.name = grid.name) AS is_latest,
       kind, CASE WHEN kind IN ('uplift', 'velocity') THEN 'mm/yr' ELSE 'm' END AS unit,
       south, north, west, east, dlat, dlon, rows, columns, sd_nodes IS NOT NULL AS has_sd,
       tide_system, epoch, gnss_tide_system, gnss_epoch, gnss_frame, from_height_system, height_system,
       source_epsg, target_epsg, sha256, grid.revision, run_id, source_name, source_sha256,
       ST_MakeEnvelope(west, south, east, north, 4258)::geometry(Polygon, 4258) AS geom,
       CASE kind WHEN 'velocity' THEN 'absolute' WHEN 'uplift' THEN coalesce(rate_type, 'levelled') END AS rate_type,
       geographic_epsg
FROM core.grid_contents AS grid
CROSS JOIN LATERAL (SELECT south + (rows - 1) * dlat, west + (columns - 1) * dlon) AS _ (north, east)
LEFT JOIN core.revision AS import ON import.revision = grid.revision AND run_id IS NULL;
COMMENT ON VIEW analysis.grid IS 'Every version of every grid, imported or computed.';
COMMENT ON COLUMN analysis.grid.is_latest IS 'Whether this is the version that its name alone stands for.';
COMMENT ON COLUMN analysis.grid.unit IS 'The unit of its values: m or mm/yr.';
COMMENT ON COLUMN analysis.grid.north IS 'The latitude of the last row of nodes, degrees.';
COMMENT ON COLUMN analysis.grid.east IS 'The longitude of the last column of nodes, degrees.';
COMMENT ON COLUMN analysis.grid.has_sd IS 'Whether its nodes have standard errors.';
COMMENT ON COLUMN analysis.grid.run_id IS 'The run that gave it. NULL if it was imported.';
COMMENT ON COLUMN analysis.grid.geom IS 'The rectangle of its nodes.';
COMMENT ON COLUMN analysis.grid.geographic_epsg IS 'The EPSG code of its nodes. NULL stands for that of api.crs.';
COMMENT ON COLUMN analysis.grid.rate_type IS
    'What the land rises from: the sea (apparent), the geoid (levelled) or the ellipsoid (absolute).';
