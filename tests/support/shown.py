"""All that a registry shows through its public views and functions."""

import gzip
import json

import psycopg

_VIEWS = """
SELECT oid::regclass::text FROM pg_class
WHERE relnamespace::regnamespace::text IN ('api', 'analysis') AND relkind = 'v' ORDER BY 1
"""
_CALLS = (
    "api.changes_since_event(0)",
    "api.changes_since_event(4)",
    "api.changes_since('NEW', '2008')",
    "analysis.run_diff(10, 11)",
    "api.surface_value('href', 58.55, 11.95)",
    "api.surface_sd('href', 58.55, 11.95)",
    "api.convert_height('old-to-new', 58.55, 11.95, 100)",
)


def shown(url, sources=None):
    """The rows of each view and call."""
    with psycopg.connect(url) as connection:
        connection.execute("SET TIME ZONE 'UTC'")
        sources = sources or [*(name for (name,) in connection.execute(_VIEWS)), *_CALLS]
        query = "SELECT to_jsonb(shown) FROM (SELECT * FROM {}) AS shown"
        return {source: [row for (row,) in connection.execute(query.format(source))] for source in sources}


def write_shown(release, url):
    (release / "shown.json.gz").write_bytes(gzip.compress(json.dumps(shown(url)).encode(), mtime=0))


def shown_at(release):
    return json.loads(gzip.decompress((release / "shown.json.gz").read_bytes()))
