-- Look-up at a point that states its CRS. The rules are those of registry/exports/point_conversion.py, as far as
-- PostGIS can follow them: it takes no epoch and does not say how it transforms, so here no height changes its frame.

-- As frame_key in registry/geodesy/frame_names.py.
CREATE FUNCTION core.frame_key(frame text) RETURNS text
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
RETURN regexp_replace(lower(split_part(frame, '@', 1)), '[\s()_-]+', '', 'g');

-- A CRS's frame, the semi-major axis of its ellipsoid, and the code of latitude and longitude in it.
CREATE FUNCTION core.datum_of(code integer, OUT frame text, OUT axis_m double precision, OUT geographic integer)
LANGUAGE sql STABLE STRICT PARALLEL SAFE
BEGIN ATOMIC
    SELECT substring(srtext FROM '(?:GEOGCS|GEOGCRS)\["([^"]+)"'),
           substring(srtext FROM '(?:SPHEROID|ELLIPSOID)\["[^"]*",([0-9.]+)')::double precision,
           CASE WHEN srtext ~ '^(COMPD_CS\["[^"]*",)?GEOGCR?S' THEN srid
                ELSE substring(srtext FROM 'AUTHORITY\["EPSG","([0-9]+)"\]\],PROJECTION')::integer END
    FROM public.spatial_ref_sys WHERE srid = code;
END;

-- As is_etrs89 in registry/geodesy/frame_names.py.
CREATE FUNCTION core.is_etrs89(frame text) RETURNS boolean
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
RETURN core.frame_key(frame) ~ ('^(etrs|etrf|euref|sweref|bgs2005|bhetrs|chtrs95|est9[27]|htrs96|igm95|irenet95|lks9[24]'
    || '|moldref99|rdn2008|rgf93|slovenia1996|srbetrs|sref98)');

CREATE FUNCTION core.is_same_frame(one text, other text) RETURNS boolean
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
RETURN core.frame_key(one) = core.frame_key(other)
    OR ('etrs89' IN (core.frame_key(one), core.frame_key(other)) AND core.is_etrs89(one) AND core.is_etrs89(other));

-- The point in the CRS of the surface's nodes. With of_height, its frame must be the one that the surface takes.
CREATE FUNCTION core.on_surface(surface text, geom public.geometry, of_height boolean) RETURNS public.geometry
LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path = pg_catalog, public, pg_temp AS $$
DECLARE
    earth_centred_m CONSTANT double precision := 6378137;
    grid record;
    own record;
    nodes record;
    wanted text;
    placed geometry;
BEGIN
    SELECT * INTO own FROM core.datum_of(ST_SRID(geom));
    SELECT min(kind) AS kind, min(geographic_epsg) AS code, min(gnss_frame) AS frame,
           count(DISTINCT (geographic_epsg, gnss_frame)) AS systems INTO grid
    FROM (
        SELECT grid_id, count(*) FILTER (WHERE region IS NULL) OVER (
            ORDER BY surface_release_id DESC ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
        ) AS later_for_all
        FROM core.standing_surface WHERE surface IN (name, name || '@' || version)
    ) AS released
    JOIN core.grid_contents USING (grid_id) WHERE later_for_all = 0;
    IF grid.systems = 0 THEN
        RAISE EXCEPTION 'There is no published surface %.', surface USING HINT = 'api.surface lists them.';
    ELSIF grid.systems > 1 THEN
        RAISE EXCEPTION 'The versions of % are in different frames.', surface USING HINT = 'Name one, as NAME@VERSION.';
    ELSIF own.frame IS NULL OR GeometryType(geom) NOT IN ('POINT', 'POINTM') THEN
        RAISE EXCEPTION 'A surface is looked up at a point that has the SRID of a geographic or projected CRS.';
    END IF;
    IF grid.code IS NULL OR (core.is_etrs89(grid.frame) AND (core.datum_of(grid.code)).geographic IS NULL) THEN
        grid.code := (SELECT srid FROM api.crs);
    END IF;
    SELECT * INTO nodes FROM core.datum_of(grid.code);
    IF nodes.geographic IS NULL THEN
        RAISE EXCEPTION 'The surface % is in EPSG:%, which this PostGIS does not have.', surface, grid.code
            USING HINT = 'Give latitude and longitude in that system.';
    END IF;
    wanted := coalesce(grid.frame, CASE WHEN grid.code = 4326 THEN (SELECT name FROM api.crs) ELSE nodes.frame END);
    IF of_height AND grid.kind <> 'offset' AND NOT core.is_same_frame(own.frame, wanted) THEN
        RAISE EXCEPTION 'The surface % is made for the frame %, and the point is in %.', surface, wanted, own.frame
            USING HINT = 'registry convert transforms heights between frames.';
    END IF;
    placed := ST_Transform(ST_Force2D(geom), grid.code);
    -- A ballpark transformation gives the same place whatever the datum, as if the point had been on the surface's.
    IF NOT core.is_same_frame(own.frame, nodes.frame) AND NOT (own.axis_m = earth_centred_m AND nodes.axis_m = earth_centred_m)
       AND ST_DWithin(placed, ST_SetSRID(ST_Transform(geom, own.geographic), grid.code), 1e-9) IS NOT FALSE THEN
        RAISE EXCEPTION 'PostGIS knows no transformation from % to %, which the surface % is in.', own.frame, nodes.frame, surface;
    END IF;
    RETURN placed;
END
$$;

CREATE FUNCTION api.surface_value_at(surface text, geom public.geometry) RETURNS double precision
LANGUAGE sql STABLE STRICT PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp
RETURN (SELECT api.surface_value(surface, ST_Y(placed), ST_X(placed)) FROM core.on_surface(surface, geom, false) AS placed);
COMMENT ON FUNCTION api.surface_value_at IS 'As surface_value, at a point in any CRS, such as the geom of api.height.';

CREATE FUNCTION api.surface_sd_at(surface text, geom public.geometry) RETURNS double precision
LANGUAGE sql STABLE STRICT PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp
RETURN (SELECT api.surface_sd(surface, ST_Y(placed), ST_X(placed)) FROM core.on_surface(surface, geom, false) AS placed);
COMMENT ON FUNCTION api.surface_sd_at IS 'As surface_sd, at a point in any CRS, such as the geom of api.height.';

CREATE FUNCTION api.convert_height_at(surface text, geom public.geometry, height_m double precision, inverse boolean DEFAULT false)
RETURNS double precision
LANGUAGE sql STABLE STRICT PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp
RETURN (
    SELECT api.convert_height(surface, ST_Y(placed), ST_X(placed), height_m, inverse)
    FROM core.on_surface(surface, geom, true) AS placed
);
COMMENT ON FUNCTION api.convert_height_at IS
    'As convert_height, at a point that states its CRS. An ellipsoidal height in another frame than the surface''s is refused.';
