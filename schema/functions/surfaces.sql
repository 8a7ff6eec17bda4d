-- Published surfaces, and look-up in them. The arithmetic is that of registry/surfaces/grid.py.

CREATE VIEW core.standing_surface AS
SELECT surface_release_id, grid_id, name, version, height_system, release, region
FROM core.surface_release
JOIN core.grid USING (grid_id)
WHERE surface_release_id NOT IN (SELECT surface_release_id FROM core.surface_withdrawal);

-- Releases of heights and of surfaces share their names, so that a withdrawal can mean only one of them.
CREATE FUNCTION core.check_release_name_is_free() RETURNS trigger
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    taken record;
BEGIN
    SELECT height_system, release INTO taken
    FROM core.release
    JOIN core.height_system USING (height_system_id)
    JOIN core.surface_release USING (height_system, release);
    IF FOUND THEN
        RAISE EXCEPTION '% already has a release named %.', taken.height_system, taken.release
            USING HINT = 'Heights and surfaces are released under different names: choose a new one.';
    END IF;
    RETURN NULL;
END
$$;
CREATE TRIGGER has_own_name AFTER INSERT ON core.release EXECUTE FUNCTION core.check_release_name_is_free();
CREATE TRIGGER has_own_name AFTER INSERT ON core.surface_release EXECUTE FUNCTION core.check_release_name_is_free();

CREATE FUNCTION core.publish_surface(
    grid_name text, grid_version integer, system_name text, release_name text, remark text, area_names text[] DEFAULT NULL
) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    this_event integer := core.next_event();
    grid record;
    differences text;
BEGIN
    IF btrim(system_name) = '' OR btrim(release_name) = '' THEN
        RAISE EXCEPTION 'The height system and the release each need a name.';
    END IF;
    SELECT grid_id, kind, tide_system, epoch, height_system, from_height_system, source_epsg INTO STRICT grid
    FROM core.grid_contents WHERE name = grid_name AND version = grid_version;
    IF grid.kind NOT IN ('height-reference', 'offset') THEN
        RAISE EXCEPTION 'The grid % is of the kind %, which does not lead to a height system by itself.', grid_name, grid.kind
            USING HINT = 'Publish a height-reference, as fit-surface makes with --geoid GRID, or an offset.';
    END IF;
    PERFORM core.check_spelling(system_name);
    IF EXISTS (SELECT FROM core.height_system WHERE height_system = system_name AND height_type = 'ellipsoidal') THEN
        RAISE EXCEPTION '% has ellipsoidal heights. Name the height system that the grid % leads to.', system_name, grid_name;
    END IF;
    SELECT string_agg(format('its %s is %s, not %s', what, own, wanted), '; ') INTO differences
    FROM (SELECT system_name) AS named (height_system)
    LEFT JOIN core.height_system AS system USING (height_system)
    LEFT JOIN api.surface AS earlier ON earlier.surface = grid_name AND earlier.is_current,
    LATERAL (VALUES
        ('height system', coalesce(
            (SELECT min(height_system) FROM core.standing_surface WHERE name = grid_name AND height_system <> system_name),
            (SELECT height_system FROM core.height_system WHERE height_system = grid.height_system),
            CASE WHEN lower(grid.height_system) <> lower(system.height_system) THEN grid.height_system END
        ), system_name),
        ('starting system', grid.from_height_system, earlier.from_height_system),
        ('starting EPSG code', grid.source_epsg::text, earlier.source_epsg::text),
        ('tide system', grid.tide_system, system.tide_system),
        ('epoch', grid.epoch::text, system.epoch::text)
    ) AS definition (what, own, wanted)
    WHERE own <> wanted;
    IF differences IS NOT NULL THEN
        RAISE EXCEPTION 'The grid % does not fit the height system %: %.', grid_name, system_name, differences;
    END IF;
    INSERT INTO core.surface_release (grid_id, height_system, release, note, areas, region, published_at, event, author)
    VALUES (
        grid.grid_id, system_name, release_name, remark, area_names, core.region_of(area_names), now(), this_event, session_user
    )
    ON CONFLICT DO NOTHING;
    IF NOT FOUND THEN
        RAISE EXCEPTION '% already has a release named %.', system_name, release_name
            USING HINT = 'Releases never change: choose a new name.';
    END IF;
    PERFORM core.spread_doubt('{}', core.runs_on_surfaces(), this_event);
END
$$;

-- False if the release is no surface's.
CREATE FUNCTION core.withdraw_surface(system_name text, release_name text, why text) RETURNS boolean
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    withdrawn_id integer := (
        SELECT surface_release_id FROM core.surface_release WHERE height_system = system_name AND release = release_name
    );
BEGIN
    IF withdrawn_id IS NULL THEN
        RETURN false;
    END IF;
    IF btrim(why) = '' THEN
        RAISE EXCEPTION 'A withdrawal needs a reason.';
    END IF;
    INSERT INTO core.surface_withdrawal (surface_release_id, reason, withdrawn_at, event, author)
    VALUES (withdrawn_id, why, now(), core.next_event(), session_user)
    ON CONFLICT DO NOTHING;
    IF NOT FOUND THEN
        RAISE EXCEPTION 'Release % of % is already withdrawn.', release_name, system_name;
    END IF;
    PERFORM core.spread_doubt('{}', core.runs_on_surfaces(), event)
    FROM core.surface_withdrawal WHERE surface_release_id = withdrawn_id;
    RETURN true;
END
$$;

GRANT EXECUTE ON FUNCTION core.publish_surface, core.withdraw_surface TO registry_operator;

-- An IEEE 754 double from its eight bytes, with NULL for NaN. Subnormal numbers count as 0.
CREATE FUNCTION core.decode_double(bytes bytea) RETURNS double precision
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    bits bigint := ('x' || encode(bytes, 'hex'))::bit(64)::bigint;
    exponent integer := (bits >> 52) & 2047;
BEGIN
    RETURN CASE WHEN exponent < 100 THEN 0 WHEN exponent < 2047 THEN
        sign(bits) * ((bits & 4503599627370495) + 4503599627370496) * 2::double precision ^ (exponent - 1075)
    END;
END
$$;

CREATE FUNCTION core.look_up(
    surface text, latitude double precision, longitude double precision, of_sd boolean,
    OUT kind text, OUT value double precision
)
LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path = pg_catalog, pg_temp SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    on_node CONSTANT double precision := 1e-7;
    id integer;
    grid record;
    y double precision;
    x double precision;
    turn double precision;
    left_node integer;
    right_node integer;
BEGIN
    SELECT grid_id INTO id FROM core.standing_surface
    WHERE surface IN (name, name || '@' || version)
      AND (region IS NULL OR public.ST_Covers(region, core.point(longitude, latitude)))
    ORDER BY surface_release_id DESC LIMIT 1;
    IF NOT FOUND THEN
        IF EXISTS (SELECT FROM core.standing_surface WHERE surface IN (name, name || '@' || version)) THEN
            RETURN;
        END IF;
        RAISE EXCEPTION 'There is no published surface %.', surface USING HINT = 'api.surface lists them.';
    END IF;
    SELECT own.kind, south, west, dlat, dlon, rows, columns INTO grid FROM core.grid_contents AS own WHERE grid_id = id;
    kind := grid.kind;
    IF NOT (abs(latitude) <= 90 AND abs(longitude) <= 720) THEN
        RETURN;
    END IF;
    turn := 360 * floor((longitude - grid.west + on_node * grid.dlon) / 360);
    y := (latitude - grid.south) / grid.dlat;
    x := (longitude - grid.west - turn) / grid.dlon;
    y := CASE WHEN abs(y - round(y)) <= on_node THEN round(y) ELSE y END;
    x := CASE WHEN abs(x - round(x)) <= on_node THEN round(x) ELSE x END;
    -- A grid round the globe has a cell between its last column and its first.
    IF y < 0 OR y > grid.rows - 1 OR x < 0 OR x > grid.columns - (abs(grid.columns * grid.dlon - 360) >= 1e-6)::integer THEN
        RETURN;
    END IF;
    left_node := floor(x)::integer % grid.columns;
    right_node := ceil(x)::integer % grid.columns;
    SELECT CASE WHEN count(node) = 4 THEN sum(weight * node) END INTO value
    FROM (
        SELECT row_weight * column_weight, core.decode_double(substring(
            CASE WHEN of_sd THEN sd_nodes ELSE nodes END, 8 * (row_number * grid.columns + column_number) + 1, 8
        ))
        FROM core.grid_contents,
             (VALUES (floor(y)::integer, 1 - y + floor(y)), (ceil(y)::integer, y - floor(y))) AS r (row_number, row_weight),
             (VALUES (left_node, 1 - x + floor(x)), (right_node, x - floor(x))) AS c (column_number, column_weight)
        WHERE grid_id = id
        OFFSET 0
    ) AS corner (weight, node);
END
$$;

CREATE FUNCTION api.surface_value(surface text, latitude double precision, longitude double precision)
RETURNS double precision
LANGUAGE sql STABLE STRICT PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp
RETURN (core.look_up(surface, latitude, longitude, false)).value;
COMMENT ON FUNCTION api.surface_value IS
    'The value of a published surface in metres, by bilinear look-up. NULL outside its valid area. '
    'The position is taken to be in the surface''s own CRS, geographic_epsg in api.surface.';

CREATE FUNCTION api.surface_sd(surface text, latitude double precision, longitude double precision)
RETURNS double precision
LANGUAGE sql STABLE STRICT PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp
RETURN (core.look_up(surface, latitude, longitude, true)).value;
COMMENT ON FUNCTION api.surface_sd IS
    'The standard error of a published surface in metres. NULL outside its valid area, and where it has none.';

CREATE FUNCTION api.convert_height(
    surface text, latitude double precision, longitude double precision, height_m double precision,
    inverse boolean DEFAULT false
) RETURNS double precision
LANGUAGE sql STABLE STRICT PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp
RETURN (
    SELECT height_m + CASE WHEN (kind = 'offset') <> inverse THEN value ELSE -value END
    FROM core.look_up(surface, latitude, longitude, false)
);
COMMENT ON FUNCTION api.convert_height IS
    'From an ellipsoidal height to the surface''s height system, or by an offset from the old system to the new; '
    'with inverse, back. NULL outside the valid area. The point is taken to be in the surface''s own CRS and frame, '
    'geographic_epsg and gnss_frame in api.surface.';

CREATE FUNCTION api.surface_nodes(surface text)
RETURNS TABLE (
    south double precision, west double precision, dlat double precision, dlon double precision,
    rows integer, columns integer, nodes bytea, sd_nodes bytea
)
LANGUAGE sql STABLE STRICT PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp
BEGIN ATOMIC
    SELECT south, west, dlat, dlon, rows, columns, nodes, sd_nodes FROM core.grid_contents
    WHERE grid_id = (
        SELECT CASE WHEN region IS NULL THEN grid_id END FROM core.standing_surface
        WHERE surface IN (name, name || '@' || version) ORDER BY surface_release_id DESC LIMIT 1
    );
END;
COMMENT ON FUNCTION api.surface_nodes IS
    'The lattice of a published surface in degrees, and its values and standard errors in metres: big-endian doubles '
    'by row from the south, then column, with NaN for no value. No row for one that is published only in areas.';
