"""Converting a terrain model beside gdalwarp, and vector data. Each result is compared with PROJ."""

import os
import struct
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyogrio.raw
import rasterio
import shapely
from measuring import Cost, Scratch, print_table, process, scratch_registry
from pyproj import Transformer
from rasterio.windows import Window
from scipy.ndimage import gaussian_filter

WEST, NORTH = 500_000, 6_700_000
_UTM = "+proj=utm +zone=32 +ellps=GRS80"
_ROWS = 512
_MODELS = {
    "1 m cells, uncompressed": (1, {}),
    "10 m cells, uncompressed": (10, {}),
    "10 m cells, DEFLATE": (10, {"compress": "deflate", "predictor": 3}),
}


def write_geoid(path: Path) -> None:
    """Nodes 2.2 km apart, with waves of some 30 km and slopes of about 20 mm/km."""
    waves = gaussian_filter(np.random.default_rng(18).normal(size=(101, 101)), 3)
    values = 40 + 0.2 * waves / waves.std()
    path.write_bytes(struct.pack(">4d2i", 59, 8, 0.02, 0.04, 101, 101) + values.astype(">f4").tobytes())


def write_model(path: Path, side: int, cell_m: float, **options: object) -> None:
    place = {"crs": "EPSG:25832", "transform": rasterio.Affine(cell_m, 0, WEST, 0, -cell_m, NORTH)}
    with rasterio.open(
        path, "w", "GTiff", side, side, 1, dtype="float32", tiled=True, **place, **options
    ) as file:
        for top in range(0, side, _ROWS):
            rows, columns = np.ogrid[top : min(top + _ROWS, side), :side]
            hills = (
                600 + 400 * np.sin(rows / 700) * np.cos(columns / 500) + 20 * np.sin(rows / 31 + columns / 17)
            )
            file.write(hills.round(2).astype("f4"), 1, window=Window(0, top, side, len(rows)))


def with_cpu(measure: Callable[[], Cost]) -> tuple[Cost, float]:
    start = sum(os.times()[2:4])
    return measure(), sum(os.times()[2:4]) - start


def worst_mm(proj: Transformer, old: Path, new: Path) -> float:
    """In every 97th row."""
    with rasterio.open(old) as before, rasterio.open(new) as after:
        cell_m, worst = before.res[0], 0.0
        for row in range(0, before.height, 97):
            given, found = (own.read(1, window=Window(0, row, before.width, 1))[0] for own in (before, after))
            x = WEST + cell_m * (np.arange(before.width) + 0.5)
            expected = proj.transform(x, np.full_like(x, NORTH - cell_m * (row + 0.5)), given.astype(float))[
                2
            ]
            worst = max(worst, 1000 * np.abs(found - expected).max())
    return worst


def terrain_rows(registry: Scratch, proj: Transformer, geoid: Path, side: int) -> list[list[str]]:
    old, ours, theirs = (registry.folder / f"{name}.tif" for name in ("old", "ours", "theirs"))
    rows = []
    for name, (cell_m, options) in _MODELS.items():
        write_model(old, side, cell_m, **options)
        warp = ["gdalwarp", "-q", "-overwrite", "-s_srs", f"{_UTM} +vunits=m", "-vshift"]
        warp += ["-t_srs", f"{_UTM} +geoidgrids={geoid} +vunits=m", "-co", "TILED=YES"]
        warp += [word for key, value in options.items() for word in ("-co", f"{key}={value}")]
        own, own_cpu = with_cpu(lambda: registry("convert", old, "--grid", "geoid", "--output", ours))
        peer, peer_cpu = with_cpu(lambda warp=warp: process([*warp, old, theirs]))
        own_mm, peer_mm = worst_mm(proj, old, ours), worst_mm(proj, old, theirs)
        assert own_mm < 0.1 and peer_mm < 100, (own_mm, peer_mm)
        ratios = f"{own.seconds / peer.seconds:.2f} ({own_cpu / peer_cpu:.2f})"
        rows.append([name, str(own), str(peer), ratios, f"{own_mm:.3f} mm", f"{peer_mm:.3f} mm"])
    return rows


def vector_rows(registry: Scratch, proj: Transformer, count: int) -> list[list[str]]:
    random = np.random.default_rng(18)
    starts = random.uniform([WEST, NORTH - 90_000, 100], [WEST + 90_000, NORTH, 900], (count, 1, 3))
    vertices = (starts + random.normal(0, 5, (count, 10, 3)).cumsum(axis=1)).round(3)
    lines, rows = shapely.to_wkb(shapely.linestrings(vertices)), []
    expected = proj.transform(*vertices.reshape(-1, 3).T)[2]
    for suffix in (".gpkg", ".shp", ".geojson"):
        old, new = (registry.folder / f"{name}{suffix}" for name in ("old", "new"))
        pyogrio.raw.write(
            old, lines, [np.arange(count)], ["road"], geometry_type="LineString Z", crs="EPSG:25832"
        )
        cost, cpu = with_cpu(
            lambda old=old, new=new: registry("convert", old, "--grid", "geoid", "--output", new)
        )
        found = shapely.get_coordinates(shapely.from_wkb(pyogrio.raw.read(new)[2]), include_z=True)[:, 2]
        off_mm = 1000 * np.abs(found - expected).max()
        assert off_mm < 0.1
        rows.append([suffix, str(cost), f"{cpu:.1f} s", f"{off_mm:.3f} mm"])
    return rows


def main(side: int = 10_000, lines: int = 100_000) -> None:
    with scratch_registry() as registry:
        write_geoid(geoid := registry.folder / "geoid.gtx")
        registry("import", "grid", geoid, "--name", "geoid", "--kind", "height-reference")
        proj = Transformer.from_pipeline(
            f"+proj=pipeline +step +inv {_UTM} +step +proj=vgridshift +grids={geoid}"
        )
        header = [
            f"{side**2:,} cells",
            "convert",
            "gdalwarp",
            "Ratio (of CPU time)",
            "From PROJ",
            "gdalwarp from PROJ",
        ]
        print_table(header, terrain_rows(registry, proj, geoid, side))
        header = [f"{lines:,} lines of 10 vertices", "convert", "CPU time", "From PROJ"]
        print_table(header, vector_rows(registry, proj, lines))
