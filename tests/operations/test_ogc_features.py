"""OGC API Features, on synthetic marks across 180°, in a CRS that lies some hundred metres from WGS 84."""

import json
import re
import subprocess
from datetime import timedelta, timezone

import numpy as np
import pyogrio
import pytest
from pyproj import Geod, Transformer

from support.register import PLAIN
from support.web import features, get, serving

COUNT = 300
NAMES = np.array([f"BM-{k:03}-in-or-out" for k in range(COUNT)])
_RANDOM = np.random.default_rng(18)
LATITUDE = _RANDOM.uniform(-16.82, -16.78, COUNT).round(6)
LONGITUDE = ((_RANDOM.uniform(179.98, 180.02, COUNT) + 180) % 360 - 180).round(6)
# EPSG's transformation from Fiji 1956 to WGS 84.
EAST, NORTH = Transformer.from_crs(4721, 4326, always_xy=True, allow_ballpark=False).transform(
    LONGITUDE, LATITUDE
)
PROXY = {
    "X-Forwarded-Proto": "https",
    "X-Forwarded-Host": "maps.example.org",
    "X-Forwarded-Prefix": "/heights",
}


@pytest.fixture(scope="module")
def islands(module_registry):
    registry = module_registry
    registry("db", "crs", "EPSG:4721")
    rows = [f"{NAMES[k]},{LATITUDE[k]},{LONGITUDE[k]},{10 + k},{'ABC'[k % 3]}" for k in range(COUNT)]
    text = "\n".join(["benchmark,latitude,longitude,height_m,quality_class", *rows])
    run = registry.load("heights", text, *PLAIN, "--create-benchmarks")["run_id"]
    registry("publish", run, "--system", "SYS", "--release", "one")
    registry("record", NAMES[0], "damaged", "--date", "2020-05-04", "--reason", "Bent")
    return registry


@pytest.fixture(scope="module")
def site(islands):
    with serving(islands.logged_in_as("reader")) as url:
        yield url


def document(url, headers=None, **query):
    status, text = get(url, headers, **query)
    assert status == 200, (url, text)
    return json.loads(text)


def found(site, **query):
    return sorted(
        row["benchmark"] for row in features(site, "height", limit=COUNT, properties="benchmark", **query)
    )


def links_in(node):
    if isinstance(node, dict):
        yield from [node] * ("href" in node)
        node = list(node.values())
    for child in node if isinstance(node, list) else ():
        yield from links_in(child)


@pytest.mark.parametrize("order", ["quality_class", "-release"])
def test_pages_sorted_by_equal_values_give_each_feature_once(site, order):
    url, seen = f"{site}/collections/api.height/items?sortby={order}&limit=40&properties=benchmark", []
    while url:
        page = document(url)
        seen += [feature["properties"]["benchmark"] for feature in page["features"]]
        url = next((link["href"] for link in page["links"] if link["rel"] == "next"), None)
    assert sorted(seen) == list(NAMES)


def test_a_limit_over_the_maximum_is_cut(site):
    page = document(f"{site}/collections/api.height/items", limit=10**30, quality_class="A")
    assert page["numberReturned"] == 100
    assert "limit=10000&" in next(link["href"] for link in page["links"] if link["rel"] == "self")
    assert document(f"{site}/collections", limit=5000)["collections"]


@pytest.mark.parametrize(
    ("route", "words"),
    [
        ("/api.height/items?quality_clas=A", "Did you mean quality_class?"),
        ("/api.height/items?BBOX=1,2,3,4", "Did you mean bbox?"),
        ("/api.height/items?benchmark=A&benchmark=B", "given twice"),
        ("/api.height/items?properties=hieght_m", "no property hieght_m"),
        ("/api.height/items?filter=current_user='x'", "no property current_user"),
        ("/api.height/items?limit=-1", "limit"),
        ("/api.height/items?limit=0", "limit"),
        ("/api.height/items?bbox=10,61,11,60", "no box"),
        ("/api.height/items?datetime=2021-01-01T00:00:00Z/2020-01-01T00:00:00Z", "before it starts"),
        ("/api.height/items?filter=DWITHIN(geom,POINT(1%202),5)", "meters"),
        ("/api.height/items?filter=DWITHIN(geom,POINT(1%202),5,degrees)", "meters"),
        ("/api.height/items/1001?height_system=OTHER", "no parameter height_system"),
        ("/api.changes_since/items?in_system=SYS", "since_release"),
        ("/api.changes_since_event/items?since_event=", "since_event"),
        ("/api.height?colour=red", "no parameter colour"),
        ("?colour=red", "no parameter colour"),
    ],
)
def test_what_cannot_be_honoured_is_refused(site, route, words):
    status, text = get(f"{site}/collections{route}")
    assert status == 400 and words in json.loads(text)["detail"]


def test_an_interval_includes_both_ends(islands, site):
    moment = islands.value("SELECT published_at FROM api.release").astimezone(timezone(timedelta(hours=12)))
    before, at, after = ((moment + timedelta(microseconds=step)).isoformat() for step in (-1, 0, 1))
    for interval in (at, f"{before}/{at}", f"{at}/{at}", f"{at}/{after}", f"../{at}", f"{at}/"):
        assert len(features(site, "release", datetime=interval)) == 1, interval
    for interval in (before, f"../{before}", f"{after}/.."):
        assert not features(site, "release", datetime=interval), interval
    assert features(site, "benchmark_event", datetime="2020-05-04T13:00:00Z")
    assert not features(site, "benchmark_event", datetime="2020-05-05T00:00:00Z/..")
    assert features(site, "height_system", datetime=at), "what has no time is not filtered by it"


def test_geometries_are_in_crs84_and_properties_in_the_registrys_crs(site):
    served = document(f"{site}/collections/api.height/items", limit=COUNT, sortby="benchmark")["features"]
    assert np.abs(NORTH - LATITUDE).min() > 1e-4
    places = np.array([feature["geometry"]["coordinates"] for feature in served])
    np.testing.assert_allclose(places, np.c_[EAST, NORTH], rtol=0, atol=1e-8)
    assert [feature["properties"]["latitude"] for feature in served] == list(LATITUDE)


@pytest.mark.parametrize(("west", "east"), [(179.99, -179.99), (179.99, 180), (-180, -179.999), (-180, 180)])
def test_a_box_holds_what_is_served_inside_it(site, west, east):
    between = np.logical_or if west > east else np.logical_and
    inside = between(west <= EAST, east >= EAST) & (NORTH >= -16.81) & (NORTH <= -16.79)
    box = f"{west},-16.81,{east},-16.79"
    assert 0 < inside.sum() < COUNT
    assert (
        found(site, bbox=box) == found(site, bbox=f"{west},-16.81,0,{east},-16.79,9") == list(NAMES[inside])
    )
    assert found(site, filter=f"S_INTERSECTS(BBOX({box}), geom)") == list(NAMES[inside])
    assert found(site, filter=f"S_DISJOINT(geom, BBOX({box}))") == list(NAMES[~inside])
    assert features(site, "release", bbox=box), "a release without a region is for everywhere"


@pytest.mark.parametrize(
    ("distance", "metres"), [("1200, meters", 1200), ("1.5, kilometers", 1500), ("3000, 'feet'", 914.4)]
)
def test_dwithin_measures_on_the_ellipsoid(site, distance, metres):
    _, _, away = Geod(ellps="WGS84").inv(*np.broadcast_arrays(179.998, -16.8, EAST, NORTH))
    assert (EAST[away <= metres] < 0).any()
    assert found(site, filter=f"DWITHIN(geom, POINT(179.998 -16.8), {distance})") == list(
        NAMES[away <= metres]
    )


def test_a_filter_divides_whole_numbers_as_on_paper(site):
    assert found(site, filter="height_m < 21 / 2") == [NAMES[0]]


def test_long_lists_and_outlines_are_not_taken_for_deep_filters(site):
    names = list(NAMES[:250])
    assert found(site, filter=f"benchmark IN ({','.join(repr(str(name)) for name in names)})") == names
    assert found(site, filter=json.dumps({"op": "in", "args": [{"property": "benchmark"}, names]})) == names
    ring = [
        [-179.99, -17],
        *([round(-179 + k / 1000, 3), -16.5] for k in range(250)),
        [-179.99, -16],
        [-179.99, -17],
    ]
    as_text = f"S_WITHIN(geom, POLYGON(({','.join(f'{x} {y}' for x, y in ring)})))"
    as_json = {"op": "s_within", "args": [{"property": "geom"}, {"type": "Polygon", "coordinates": [ring]}]}
    inside = list(NAMES[(EAST > -179.99) & (EAST < 0)])
    assert inside and found(site, filter=as_text) == found(site, filter=json.dumps(as_json)) == inside
    for deep in ("1" + " -1" * 2000 + " = 1", '"\'" = 1 AND ' + "(" * 2000 + '"\'"', "-" * 3000 + "1 = 1"):
        assert "too many parts" in get(f"{site}/collections/api.height/items", filter=deep)[1]


def test_every_link_leads_somewhere_behind_a_proxy(site):
    public = "https://maps.example.org/heights"
    routes = [
        "/",
        "/collections",
        "/collections/api.height",
        "/collections/api.height/items?limit=1&offset=1",
    ]
    routes.append("/collections/api.changes_since_event/items?since_event=0&limit=1")
    documents = [document(site + route, PROXY) for route in routes]
    assert all({"self", "alternate"} <= {link["rel"] for link in own["links"]} for own in documents)
    links = {link["href"]: link["type"] for link in links_in(documents) if not link.get("templated")}
    for href, media_type in links.items():
        assert href.startswith(f"{public}/")
        status, text = get(site + href.removeprefix(public), PROXY)
        assert status == 200 and text.startswith("{") == ("json" in media_type), href
        if "/collections" in href or "/api" in href:
            assert all(own.startswith(public) for own in re.findall(r'(?:href|src)="(.*?)"', text)), href
    assert document(f"{site}/api", PROXY)["servers"] == [{"url": public}]
    assert get(f"{site}/collections", {"X-Forwarded-Prefix": '/"><b>'})[0] == 400


def test_the_definition_is_openapi_3_0_and_offers_no_csv(site):
    text = get(f"{site}/api")[1]
    assert json.loads(text)["openapi"].startswith("3.0.")
    assert not re.search(r'"null"|"const"|prefixItems|"text/csv":|"422"', text)


def test_ogr2ogr_copies_the_whole_service(site, tmp_path):
    def copy(name, address):
        command = ["ogr2ogr", "--config", "GDAL_HTTP_PROXY", "", tmp_path / name, f"OAPIF:{address}"]
        done = subprocess.run([*command, "-oo", "PAGE_SIZE=20000"], capture_output=True, text=True)
        assert (done.returncode, "ERROR" in done.stderr) == (0, False), done.stderr
        layers = pyogrio.list_layers(tmp_path / name)[:, 0]
        return {layer: pyogrio.read_info(tmp_path / name, layer)["features"] for layer in layers}

    whole = copy("all.gpkg", site)
    assert whole.keys() == {own["id"] for own in document(f"{site}/collections")["collections"]}
    assert (whole["api.height"], whole["api.release"], whole["api.changes_since"]) == (COUNT, 1, 0)
    assert copy("feed.gpkg", f"{site}/collections/api.changes_since_event?since_event=0") == {
        "api.changes_since_event": COUNT
    }
