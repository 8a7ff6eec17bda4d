-- Finding published marks by words, by distance and on a map. Each reads an index in order and stops early,
-- so its cost does not grow with the register.

CREATE VIEW core.rated_height AS
SELECT benchmark_id, height_system_id, height_system, height_type = 'ellipsoidal' AS is_ellipsoidal, quality_class,
       status = 'good' AND height_m IS NOT NULL AND quality_class IS DISTINCT FROM 'F' AND NOT EXISTS (
           SELECT FROM core.doubt
           WHERE (doubt.benchmark_id, doubt.release_id) = (height.benchmark_id, height.release_id) AND shown_to IS NULL
       ) AS is_usable
FROM core.current_height AS height JOIN core.height_system USING (height_system_id);

CREATE FUNCTION core.check_request(in_system text, most integer) RETURNS void
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF in_system IS NOT NULL AND NOT EXISTS (SELECT FROM core.height_system WHERE height_system = in_system) THEN
        RAISE EXCEPTION 'There is no height system %.', in_system USING HINT = 'api.height_system lists them.';
    END IF;
    IF most IS NULL OR most NOT BETWEEN 1 AND 1000 THEN
        RAISE EXCEPTION 'Ask for 1 to 1000 marks, not %.', most;
    END IF;
END
$$;

CREATE FUNCTION api.find_marks(words text, most integer DEFAULT 20)
RETURNS TABLE (benchmark text, matched_by text, matched text, is_exact boolean, extent geometry)
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = pg_catalog, public, pg_temp
SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET jit = off AS $$
#variable_conflict use_column
DECLARE
    key text COLLATE "C" := nullif(core.search_key(words), '');
    beyond text COLLATE "C" := key || convert_from('\xf48fbfbf', 'UTF8');
    -- One or two letters begin too many words.
    each_word tsquery := (
        SELECT string_agg(format('(''%1$s''%2$s | ''@%1$s'')', word, CASE WHEN length(word) > 2 THEN ':*' END), ' & ')
        FROM string_to_table(core.search_words(words), ' ') AS word
    );
    whole_words tsquery := replace(each_word::text, ':*', '');
BEGIN
    PERFORM core.check_request(NULL, most);
    RETURN QUERY
    WITH begun (rank, benchmark_id, matched_by, matched, is_exact, extent) AS (
        SELECT 0, benchmark_id, 'identifier', benchmark, true, geom FROM core.published_mark
        WHERE benchmark = words AND shown_to IS NULL
        UNION ALL
        SELECT 1, benchmark_id, 'alias', alias, true, NULL FROM core.alias WHERE alias = words AND closed_revision IS NULL
        UNION ALL (
            SELECT 2, benchmark_id, 'identifier', benchmark, core.search_key(benchmark) = key, geom FROM core.published_mark AS mark
            WHERE core.search_key(benchmark) COLLATE "C" BETWEEN key AND beyond AND shown_to IS NULL
              AND (SELECT true FROM core.public_mark WHERE benchmark_id = mark.benchmark_id)
            ORDER BY core.search_key(benchmark) COLLATE "C" LIMIT most
        ) UNION ALL (
            SELECT 3, benchmark_id, 'alias', alias, core.search_key(alias) = key, NULL FROM core.alias AS mark
            WHERE core.search_key(alias) COLLATE "C" BETWEEN key AND beyond AND closed_revision IS NULL
              AND (SELECT true FROM core.public_mark WHERE benchmark_id = mark.benchmark_id)
            ORDER BY core.search_key(alias) COLLATE "C" LIMIT most
        ) UNION ALL (
            SELECT 4, benchmark_id, 'name', name, core.search_key(name) = key, geom FROM core.published_mark AS mark
            WHERE core.search_key(name) COLLATE "C" BETWEEN key AND beyond AND shown_to IS NULL AND name IS NOT NULL
              AND (SELECT true FROM core.public_mark WHERE benchmark_id = mark.benchmark_id)
            ORDER BY core.search_key(name) COLLATE "C" LIMIT most
        ) UNION ALL (
            SELECT 5, inside.benchmark_id, 'area', area, core.search_key(area) = key, box
            FROM (
                SELECT row_id, area, (
                    SELECT box FROM (VALUES (1, ST_Envelope(geom)), (2, ST_Envelope(ST_ShiftLongitude(geom)))) AS _ (way, box)
                    ORDER BY round(ST_XMax(box) - ST_XMin(box)), way LIMIT 1
                ) AS box, geom
                FROM core.area WHERE core.search_key(area) COLLATE "C" BETWEEN key AND beyond AND closed_revision IS NULL
                ORDER BY core.search_key(area) COLLATE "C" LIMIT most
            ) AS named, LATERAL (
                SELECT benchmark_id FROM core.published_mark AS mark
                WHERE ST_Intersects(named.geom, mark.geom) AND shown_to IS NULL
                  AND (SELECT true FROM core.public_mark WHERE benchmark_id = mark.benchmark_id)
                LIMIT most
            ) AS inside
            LIMIT most
        )
    ), hit AS (
        TABLE begun
        UNION ALL (
            -- Whole words first, as the better hits. The index gathers all of its hits before it gives one, so a
            -- sample of the marks is asked before the rest: for a common word it has enough.
            SELECT rank, benchmark_id, 'name', name, false, geom
            FROM (
                VALUES (6, whole_words && '#'), (6, whole_words && '!#'), (7, each_word && !!whole_words)
            ) AS _ (rank, wanted), LATERAL (
                SELECT benchmark_id, name, geom FROM core.published_mark AS mark
                WHERE core.search_vector(benchmark_id, name, area) @@ wanted AND shown_to IS NULL AND name IS NOT NULL
                  AND (SELECT true FROM core.public_mark WHERE benchmark_id = mark.benchmark_id)
                LIMIT most
            ) AS mark
            WHERE (SELECT count(DISTINCT benchmark_id) FROM begun) < most
            LIMIT most
        )
    )
    SELECT mark.benchmark, matched_by, matched, is_exact, coalesce(extent, mark.geom)
    FROM (SELECT DISTINCT ON (benchmark_id) * FROM hit ORDER BY benchmark_id, is_exact DESC, rank, matched) AS best,
    LATERAL (SELECT benchmark, geom FROM core.public_mark WHERE benchmark_id = best.benchmark_id OFFSET 0) AS mark
    ORDER BY is_exact DESC, rank, matched, mark.benchmark LIMIT most;
END
$$;
COMMENT ON FUNCTION api.find_marks IS
    'The marks whose identifier, alias, name or area begins with the words, or whose name holds them, the exact ones first. '
    'Case, accents and punctuation do not count. extent is the mark''s position, or the box of the area that matched.';

CREATE FUNCTION api.nearest_marks(
    latitude double precision, longitude double precision, in_system text DEFAULT NULL, most integer DEFAULT 10
) RETURNS TABLE (benchmark text, distance_m double precision, azimuth double precision)
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = pg_catalog, public, pg_temp
SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET jit = off AS $$
DECLARE
    farthest_m CONSTANT double precision := 100000;
    least_m_per_degree CONSTANT double precision := 110500;
    here geography;
    reach_m double precision := 200;
    dlat double precision;
    dlon double precision;
    marks integer[];
BEGIN
    PERFORM core.check_request(in_system, most);
    IF (abs(latitude) <= 90 AND abs(longitude) <= 180) IS NOT TRUE THEN
        RAISE EXCEPTION 'Latitude %, longitude % is no position.', latitude, longitude
            USING HINT = 'Give degrees, within ±90 and ±180.';
    END IF;
    here := ST_MakePoint(longitude, latitude);
    -- The index orders by degrees, which are no distances. So a circle grows until it holds enough.
    LOOP
        dlat := reach_m / least_m_per_degree;
        dlon := least(180, dlat / cos(radians(least(abs(latitude) + dlat, 90))));
        marks := ARRAY(
            SELECT benchmark_id FROM (
                SELECT DISTINCT benchmark_id, ST_Distance(ST_MakePoint(mark.longitude, mark.latitude)::geography, here) AS away_m
                FROM (VALUES (-360), (0), (360)) AS _ (turn), LATERAL (
                    SELECT own.benchmark_id, own.longitude, own.latitude FROM core.published_mark AS own
                    WHERE shown_to IS NULL AND geom && ST_Expand(
                        core.point(nearest_marks.longitude + turn, nearest_marks.latitude), dlon, dlat
                    ) OFFSET 0
                ) AS mark
                ORDER BY away_m, benchmark_id OFFSET 0
            ) AS near
            WHERE away_m <= reach_m AND (
                SELECT bool_or(is_usable) FROM core.rated_height AS height
                WHERE height.benchmark_id = near.benchmark_id AND coalesce(height_system = in_system, NOT is_ellipsoidal)
            )
            LIMIT most
        );
        EXIT WHEN cardinality(marks) = most OR reach_m = farthest_m;
        reach_m := least(1.5 * reach_m, farthest_m);
    END LOOP;
    RETURN QUERY
    SELECT mark.benchmark, ST_Distance(here, there), degrees(ST_Azimuth(here, there))
    FROM core.published_mark AS mark, CAST(ST_MakePoint(mark.longitude, mark.latitude) AS geography) AS there
    WHERE benchmark_id = ANY (marks) AND shown_to IS NULL ORDER BY 2, 1;
END
$$;
COMMENT ON FUNCTION api.nearest_marks IS
    'The nearest marks within 100 km that are in good state, and have a current height that is neither in doubt nor in class F. '
    'With no system, any height but an ellipsoidal one counts. The azimuth is to the mark, in degrees from north.';

CREATE FUNCTION api.mark_tile(zoom integer, tile_x integer, tile_y integer, in_system text DEFAULT NULL) RETURNS bytea
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = pg_catalog, public, pg_temp
SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET jit = off AS $$
DECLARE
    most CONSTANT integer := 1024;
    tiles double precision;
    first_key bigint;
    keys bigint;
    cell bigint;
    marks integer[];
    is_thinned boolean;
BEGIN
    PERFORM core.check_request(in_system, 1);
    IF (zoom BETWEEN 0 AND 18 AND least(tile_x, tile_y) >= 0 AND greatest(tile_x, tile_y) < 1 << zoom) IS NOT TRUE THEN
        RAISE EXCEPTION 'There is no tile %/%/%.', zoom, tile_x, tile_y USING HINT = 'The zoom is from 0 to 18.';
    END IF;
    tiles := 2 ^ zoom;
    first_key := core.map_key(tile_x / tiles, tile_y / tiles);
    keys := 4 ^ (24 - zoom);
    marks := ARRAY(
        SELECT benchmark_id FROM core.published_mark
        WHERE core.map_key(core.map_x(longitude), core.map_y(latitude)) BETWEEN first_key AND first_key + keys - 1
          AND shown_to IS NULL AND latitude IS NOT NULL
        ORDER BY core.map_key(core.map_x(longitude), core.map_y(latitude)) LIMIT most + 1
    );
    is_thinned := cardinality(marks) > most;
    -- A crowded tile has one mark from each of its 32 × 32 cells, or of 64 × 64 if that cannot be too many.
    cell := keys / most;
    WHILE is_thinned LOOP
        marks := ARRAY(
            WITH RECURSIVE step (benchmark_id, next_key) AS (
                SELECT NULL::integer, first_key
                UNION ALL
                SELECT mark.benchmark_id, (key / cell + 1) * cell FROM step, LATERAL (
                    SELECT benchmark_id, core.map_key(core.map_x(longitude), core.map_y(latitude)) AS key
                    FROM core.published_mark
                    WHERE core.map_key(core.map_x(longitude), core.map_y(latitude)) BETWEEN next_key AND first_key + keys - 1
                      AND shown_to IS NULL AND latitude IS NOT NULL
                    ORDER BY 2 LIMIT 1
                ) AS mark
            )
            SELECT benchmark_id FROM step WHERE benchmark_id IS NOT NULL
        );
        EXIT WHEN 4 * cardinality(marks) > most OR cell < keys / most;
        cell := cell / 4;
    END LOOP;
    RETURN (
        SELECT ST_AsMVT(shown, 'marks') FROM (
            SELECT benchmark, status, CASE WHEN is_wanted THEN quality_class END AS quality_class,
                   CASE WHEN is_wanted IS NULL THEN 'no-height' WHEN NOT is_wanted THEN 'other-system'
                        WHEN is_usable THEN 'usable' ELSE 'caution' END AS state,
                   is_thinned,
                   ST_MakePoint(
                       floor(4096 * (core.map_x(longitude) * tiles - tile_x)), floor(4096 * (core.map_y(latitude) * tiles - tile_y))
                   ) AS geom
            FROM unnest(marks) AS chosen (id),
            LATERAL (SELECT benchmark, status, latitude, longitude FROM core.public_mark WHERE benchmark_id = id OFFSET 0) AS mark
            LEFT JOIN LATERAL (
                SELECT coalesce(height_system = in_system, NOT is_ellipsoidal) AS is_wanted, is_usable, quality_class
                FROM core.rated_height WHERE benchmark_id = id ORDER BY 1 DESC, height_system_id DESC LIMIT 1
            ) AS height ON true
        ) AS shown
    );
END
$$;
COMMENT ON FUNCTION api.mark_tile IS
    'A Mapbox vector tile with the layer marks. Where it would hold over 1024, it has an even sample, and says is_thinned. '
    'state is usable, caution, no-height or other-system. With no system, the mark''s newest one counts.';
