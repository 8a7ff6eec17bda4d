"""The public site with a million synthetic marks, on loopback: one client, and then twenty at once."""

import http.client
import json
import math
import os
import subprocess
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from typing import Any
from urllib.parse import quote, urlsplit

import numpy as np
import pandas as pd
from measuring import REGISTRY, Scratch, print_table, scratch_registry
from psycopg.conninfo import make_conninfo
from pyproj import Geod

CLIENTS = 20
_SYLLABLES = "ber dal ek fos gran holm is kvam li mo nes os rud sand tveit ul vik ås ør hø".split()  # noqa: SIM905
_PLACES = ["kirke", "bru", "skole", "stasjon", "fyr", "kai", "gård", "kryss"]
_AREAS_A_SIDE = 20


def synthetic_marks(count: int) -> pd.DataFrame:
    """Half are spread over 58-70° N, 5-25° E, and half lie in 200 towns. All have names, and a fifth an alias."""
    random = np.random.default_rng(0)
    low, high = np.array([58.0, 5.0]), np.array([70.0, 25.0])
    place = random.uniform(low, high, (count, 2))
    towns = random.uniform(low + 0.5, high - 0.5, (200, 2))[random.integers(200, size=count // 2)]
    place[::2] = towns + random.normal(0, (0.02, 0.05), towns.shape)
    number = pd.Series(np.arange(count))
    first, second, third = (pd.Series(random.choice(_SYLLABLES, count)) for _ in range(3))
    return pd.DataFrame(
        {
            "benchmark": number.map("M{:07}".format),
            "name": (first + second + third).str.title() + " " + random.choice(_PLACES, count),
            "aliases": number.map("old {}/B".format).where(number % 5 == 0),
            "latitude": place[:, 0].round(6),
            "longitude": place[:, 1].round(6),
            "description": "Synthetic. A brass bolt in the north wall, 0.4 m above the ground.",
            "height_m": random.uniform(0, 900, count).round(4),
            "sd_mm": random.uniform(1, 20, count).round(1),
            "class": random.choice(["A", "B", "C", "F"], count, p=[0.3, 0.3, 0.3, 0.1]),
        }
    )


def move_in(registry: Scratch, marks: pd.DataFrame) -> None:
    dlat, dlon = 12 / _AREAS_A_SIDE, 20 / _AREAS_A_SIDE
    corners = np.array([[0, 0], [dlon, 0], [dlon, dlat], [0, dlat], [0, 0]])
    areas = [
        {
            "type": "Feature",
            "properties": {"name": f"District {i}-{j}"},
            "geometry": {
                "type": "Polygon",
                "coordinates": [np.add(corners, (5 + i * dlon, 58 + j * dlat)).tolist()],
            },
        }
        for i, j in np.ndindex(_AREAS_A_SIDE, _AREAS_A_SIDE)
    ]
    (file := registry.folder / "areas.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": areas})
    )
    registry("import", "areas", file)
    marks.to_csv(file := registry.folder / "archive.csv", index=False)
    run = registry(
        "import", "heights", file, "--height-type", "plain", "--tide-system", "mean", "--create-benchmarks"
    )
    published = registry("publish", run.result["run_id"], "--system", "S", "--release", "archive")
    print(f"publish: {published}\n", flush=True)
    registry("db", "add-user", "public_site", "--role", "reader")
    registry.settle()


def tile_of(latitude: float, longitude: float, zoom: int) -> str:
    x, y = (longitude + 180) / 360, 0.5 - math.asinh(math.tan(math.radians(latitude))) / (2 * math.pi)
    return f"{zoom}/{int(x * 2**zoom)}/{int(y * 2**zoom)}.pbf"


def requests(marks: pd.DataFrame) -> dict[str, list[str]]:
    some = list(marks.sample(200, random_state=0).itertuples())
    words = {
        "identifier": [mark.benchmark.lower() for mark in some],
        "its first 1 to 7 letters": [mark.benchmark[: 1 + k % 7] for k, mark in enumerate(some)],
        "alias": marks["aliases"].dropna().sample(200, random_state=0),
        "name": [mark.name for mark in some],
        "one word of a name": [mark.name.split()[k % 2] for k, mark in enumerate(some)],
        "area": [f"district {k % _AREAS_A_SIDE}-{k // _AREAS_A_SIDE}" for k in range(200)],
    }
    return {
        **{
            f"Search: {kind}": [f"/search?q={quote(text)}" for text in texts] for kind, texts in words.items()
        },
        "Nearest": [f"/nearest?latitude={m.latitude + 0.01}&longitude={m.longitude}" for m in some],
        "Coast tile, made anew": [f"/tiles/coast/4/{x}/{y}.pbf" for x in range(6, 12) for y in range(2, 7)],
        "Datasheet": [f"/marks/{mark.benchmark}" for mark in some],
        "Datasheet of no mark": [f"/marks/{mark.benchmark}x" for mark in some],
        **{
            f"Tile, zoom {zooms[0]} to {zooms[-1]}": [
                f"/tiles/marks/{tile_of(m.latitude, m.longitude, zooms[k % len(zooms)])}"
                for k, m in enumerate(some)
            ]
            for zooms in (range(5), range(5, 10), range(10, 19))
        },
    }


@contextmanager
def serving(url: str) -> Iterator[str]:
    command = [*REGISTRY, "serve", "--port", "0", "--json"]
    with subprocess.Popen(command, env=os.environ | {"REGISTRY_URL": url}, stdout=subprocess.PIPE) as server:
        try:
            assert server.stdout
            yield urlsplit(json.loads(server.stdout.readline())["url"]).netloc
        finally:
            server.terminate()


def times_ms(address: str, paths: Sequence[str]) -> list[float]:
    """One client's waits. An unexpected status ends the benchmark."""
    waits = []
    with closing(http.client.HTTPConnection(address)) as client:
        for path in paths:
            start = time.perf_counter()
            client.request("GET", path, headers={"Accept": "text/html", "Accept-Encoding": "gzip"})
            response = client.getresponse()
            response.read()
            waits.append(1000 * (time.perf_counter() - start))
            assert response.status == (404 if path.endswith("x") else 200), (path, response.status)
    return waits


def check(address: str, marks: pd.DataFrame) -> None:
    """The answers agree with the file, and the nearest marks with PROJ's distances to all of them."""

    def answer(path: str) -> Any:
        with closing(http.client.HTTPConnection(address)) as client:
            client.request("GET", path, headers={"Accept": "application/json"})
            return json.load(client.getresponse())

    usable = marks[marks["class"] != "F"]
    for mark in marks.sample(3, random_state=1).itertuples():
        assert answer(f"/marks/{mark.benchmark}")["heights"][0]["height_m"] == mark.height_m
        assert answer(f"/search?q={mark.benchmark}")["marks"][0]["benchmark"] == mark.benchmark
        here = np.full(len(usable), mark.longitude), np.full(len(usable), mark.latitude + 0.01)
        distance_m = Geod(ellps="GRS80").inv(*here, usable["longitude"], usable["latitude"])[2]
        found = answer(f"/nearest?latitude={mark.latitude + 0.01}&longitude={mark.longitude}")["marks"]
        assert [own["benchmark"] for own in found] == list(
            usable["benchmark"].iloc[np.argsort(distance_m)[:10]]
        )


def measure(reader_url: str, marks: pd.DataFrame) -> None:
    asked = requests(marks)
    with serving(reader_url) as address:
        check(address, marks)
        waits = {name: times_ms(address, paths) for name, paths in asked.items()}
        mixed = np.random.default_rng(0).permutation([path for paths in asked.values() for path in paths])
        start = time.perf_counter()
        with ThreadPoolExecutor(CLIENTS) as clients:
            shares = clients.map(lambda k: times_ms(address, mixed[k::CLIENTS].tolist()), range(CLIENTS))
            waits[f"All of these, from {CLIENTS} clients at once"] = [
                wait for share in shares for wait in share
            ]
        rate = len(mixed) / (time.perf_counter() - start)
    print_table(
        [f"{len(marks):,} marks", "Requests", "Median", "95 %", "Longest"],
        (
            [name, len(own), *(f"{np.percentile(own, p):.0f} ms" for p in (50, 95, 100))]
            for name, own in waits.items()
        ),
    )
    print(
        f"The {CLIENTS} clients got {rate:.0f} answers a second, and no error. Load {os.getloadavg()[0]:.1f}.\n"
    )


def main(count: int = 1_000_000) -> None:
    marks = synthetic_marks(count)
    with scratch_registry() as registry:
        move_in(registry, marks)
        measure(make_conninfo(registry.url, user="public_site"), marks)
