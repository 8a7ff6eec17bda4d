"""`registry serve` as a process, and requests to it."""

import json
import urllib.request
from contextlib import contextmanager
from urllib.error import HTTPError
from urllib.parse import urlencode

from support.processes import running

_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


@contextmanager
def serving(registry):
    """The address of a server on a free port."""
    with running(registry, "serve", "--port", 0, "--json") as process:
        announced = process.stdout.readline()
        assert announced, process.stderr.read()
        yield json.loads(announced)["url"]


def get(url, headers=None, /, **query):
    """The status and the text of the response."""
    request = urllib.request.Request(f"{url}?{urlencode(query)}" if query else url, headers=headers or {})
    try:
        response = _DIRECT.open(request, timeout=90)
    except HTTPError as refusal:
        response = refusal
    with response:
        return response.status, response.read().decode()


def features(site, collection, **query):
    """The properties of each feature."""
    status, text = get(f"{site}/collections/api.{collection}/items", **query)
    assert status == 200, text
    return [feature["properties"] for feature in json.loads(text)["features"]]
