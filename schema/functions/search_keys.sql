-- The keys by which readers find marks. Indexes hold their values, so a migration that changes one of these
-- functions must rebuild the indexes below it. All are PL/pgSQL: PostgreSQL inlines a plain SQL function only for
-- a login that may call it, and a reader's session would then no longer match a query with its index.

-- Lower case, no accents, and one blank between words: "Tromsø, Å-12" gives "tromso a 12".
CREATE FUNCTION core.search_words(words text) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    plain text COLLATE "C" := left(words, 200);
BEGIN
    -- A database's own locale may know no letters beyond ASCII. Without ICU, those must be typed as they are stored.
    IF octet_length(plain) > length(plain) AND to_regcollation('pg_catalog."und-x-icu"') IS NOT NULL THEN
        plain := regexp_replace(lower(normalize(plain, NFKD) COLLATE "und-x-icu"), '[\u0300-\u036f]', '', 'g');
        plain := translate(replace(replace(plain, 'æ', 'ae'), 'ß', 'ss'), 'øđðłıŋŧς', 'oddlintσ');
        IF octet_length(plain) > length(plain) THEN
            plain := regexp_replace(plain COLLATE "und-x-icu", '[^[:alnum:]]+', ' ', 'g');
        END IF;
    END IF;
    RETURN btrim(regexp_replace(lower(left(plain, 400)), '[\x01-\x2f\x3a-\x40\x5b-\x60\x7b-\x7f]+', ' ', 'g'));
END
$$;

CREATE FUNCTION core.search_key(words text) RETURNS text
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
    RETURN replace(core.search_words(words), ' ', '');
END
$$;

-- An area's words are those of thousands of marks. The @ keeps a search for the beginning of a word from them.
-- One mark in 64 has the word #, so that a search for a common word can begin with those.
CREATE FUNCTION core.search_vector(benchmark_id integer, name text, area text) RETURNS tsvector
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
    RETURN array_to_tsvector(
        string_to_array(core.search_words(name), ' ') || string_to_array('@' || replace(core.search_words(area), ' ', ' @'), ' ')
        || CASE WHEN benchmark_id % 64 = 0 THEN ARRAY['#'] END
    );
END
$$;

-- Where a position lies on the square of Web Mercator, from 0 to 1 eastward and southward.
CREATE FUNCTION core.map_x(longitude double precision) RETURNS double precision
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
    RETURN least((longitude + 180) / 360, 1 - 1e-12);
END
$$;

CREATE FUNCTION core.map_y(latitude double precision) RETURNS double precision
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
    RETURN 0.5 - asinh(tan(radians(greatest(-85.05, least(latitude, 85.05))))) / (2 * pi());
END
$$;

-- The 24 bits of each coordinate in turn (Morton's order). Any tile, and any cell of one, is then one range of keys.
CREATE FUNCTION core.map_key(x double precision, y double precision) RETURNS bigint
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    key bigint := (floor(y * 16777216)::bigint << 32) | floor(x * 16777216)::bigint;
    swapped bigint;
BEGIN
    -- A perfect shuffle: swap the middle two quarters of the whole, then of each half, and so on.
    swapped := (key # (key >> 16)) & x'00000000ffff0000'::bigint; key := key # swapped # (swapped << 16);
    swapped := (key # (key >> 8)) & x'0000ff000000ff00'::bigint; key := key # swapped # (swapped << 8);
    swapped := (key # (key >> 4)) & x'00f000f000f000f0'::bigint; key := key # swapped # (swapped << 4);
    swapped := (key # (key >> 2)) & x'0c0c0c0c0c0c0c0c'::bigint; key := key # swapped # (swapped << 2);
    swapped := (key # (key >> 1)) & x'2222222222222222'::bigint;
    RETURN key # swapped # (swapped << 1);
END
$$;

GRANT EXECUTE ON FUNCTION core.search_words, core.search_key, core.search_vector, core.map_x, core.map_y, core.map_key
TO registry_analyst;

CREATE INDEX published_mark_by_identifier ON core.published_mark (core.search_key(benchmark) COLLATE "C")
WHERE shown_to IS NULL;
CREATE INDEX published_mark_by_name ON core.published_mark (core.search_key(name) COLLATE "C")
WHERE shown_to IS NULL AND name IS NOT NULL;
CREATE INDEX published_mark_by_word ON core.published_mark USING gin (core.search_vector(benchmark_id, name, area))
WHERE shown_to IS NULL AND name IS NOT NULL;
CREATE INDEX published_mark_by_tile ON core.published_mark (core.map_key(core.map_x(longitude), core.map_y(latitude)))
INCLUDE (benchmark_id, latitude, longitude) WHERE shown_to IS NULL AND latitude IS NOT NULL;
CREATE INDEX alias_by_key ON core.alias (core.search_key(alias) COLLATE "C") WHERE closed_revision IS NULL;
CREATE INDEX area_by_key ON core.area (core.search_key(area) COLLATE "C") WHERE closed_revision IS NULL;
