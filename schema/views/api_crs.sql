CREATE VIEW api.crs AS
SELECT srid AS id, srid, split_part(srtext, '"', 2) AS name FROM public.spatial_ref_sys WHERE srid = 4258;
COMMENT ON VIEW api.crs IS 'One row: the CRS of every latitude, longitude and geom in the registry.';
COMMENT ON COLUMN api.crs.srid IS 'Its EPSG code.';
COMMENT ON COLUMN api.crs.name IS 'Its name.';
