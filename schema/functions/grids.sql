-- Uncompressed, so that one node can be read without the rest.
ALTER TABLE core.imported_grid ALTER nodes SET STORAGE EXTERNAL, ALTER sd_nodes SET STORAGE EXTERNAL;
ALTER TABLE core.run_grid ALTER nodes SET STORAGE EXTERNAL, ALTER sd_nodes SET STORAGE EXTERNAL;

-- Imports and runs take turns here, so a version's number never changes.
CREATE FUNCTION core.number_grid() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    latest core.grid;
    from_run integer;
    from_revision integer;
BEGIN
    LOCK TABLE core.grid IN SHARE ROW EXCLUSIVE MODE;
    SELECT * INTO latest FROM core.grid WHERE name = NEW.name ORDER BY version DESC LIMIT 1;
    IF latest.kind <> NEW.kind THEN
        RAISE EXCEPTION 'The grid % is of the kind %, and this one is of the kind %.', NEW.name, latest.kind, NEW.kind
            USING HINT = 'Give it another name.';
    END IF;
    IF TG_TABLE_NAME = 'run_grid' THEN
        SELECT run_id, revision INTO from_run, from_revision FROM core.run WHERE run_id = NEW.run_id;
    ELSE
        from_revision := NEW.created_revision;
    END IF;
    INSERT INTO core.grid (name, kind, version, revision, run_id, sha256)
    VALUES (NEW.name, NEW.kind, coalesce(latest.version, 0) + 1, from_revision, from_run, encode(sha256(
        float8send(NEW.south) || float8send(NEW.west) || float8send(NEW.dlat) || float8send(NEW.dlon)
        || int4send(NEW.rows) || int4send(NEW.columns) || NEW.nodes
    ), 'hex'));
    RETURN NULL;
END
$$;
CREATE TRIGGER gets_a_version AFTER INSERT ON core.imported_grid FOR EACH ROW EXECUTE FUNCTION core.number_grid();
CREATE TRIGGER gets_a_version AFTER INSERT ON core.run_grid FOR EACH ROW EXECUTE FUNCTION core.number_grid();

CREATE VIEW core.grid_contents AS
SELECT grid.*, south, west, dlat, dlon, rows, columns, tide_system, epoch, gnss_tide_system, gnss_epoch, gnss_frame,
       from_height_system, height_system, geographic_epsg, source_epsg, target_epsg, nodes, sd_nodes, rate_type
FROM core.grid
JOIN core.imported_grid AS imported ON imported.name = grid.name AND created_revision = revision AND run_id IS NULL
UNION ALL
SELECT grid.*, south, west, dlat, dlon, rows, columns, tide_system, epoch, gnss_tide_system, gnss_epoch, gnss_frame,
       from_height_system, height_system, geographic_epsg, source_epsg, target_epsg, nodes, sd_nodes, rate_type
FROM core.grid
JOIN core.run_grid USING (run_id, name);
