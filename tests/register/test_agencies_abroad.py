"""Two synthetic agencies outside Europe, from their own files to what GDAL and PROJ make of the exports."""

import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
from pyproj import CRS, Transformer

US_FOOT_M = 1200 / 3937
ROW, COLUMN = np.divmod(np.arange(16), 4)
NAMES = np.array([f"M{k}" for k in range(16)])
START = np.concatenate([np.flatnonzero(COLUMN < 3), np.flatnonzero(ROW < 3)])
END = START + np.repeat([1, 4], 12)
NEW = np.array([[0.07, 0.21], [0.22, 0.04]])


class Agency:
    """Sixteen marks 0.1° apart, levelled without error. Its height system lies 0.9 m off the geoid, and tilts."""

    def __init__(self, registry, corner, crs, crs_3d, map_crs):
        self.registry, self.corner, self.crs, self.crs_3d, self.map_crs = (
            registry,
            corner,
            crs,
            crs_3d,
            map_crs,
        )
        self.latitude, self.longitude = corner[0] + 0.1 * ROW, corner[1] + 0.1 * COLUMN
        self.east, self.north = Transformer.from_crs(crs, map_crs, always_xy=True).transform(
            self.longitude, self.latitude
        )
        registry("db", "crs", f"EPSG:{crs}")

    def geoid_m(self, latitude, longitude):
        return 12 + 3 * (latitude - self.corner[0]) - 2 * (longitude - self.corner[1])

    def separation_m(self, latitude, longitude):
        return self.geoid_m(latitude, longitude) + 0.9 + 0.05 * (latitude - self.corner[0])

    def load(self, kind, columns, *options):
        path = self.registry.folder / f"{kind}.csv"
        pd.DataFrame(columns).to_csv(path, index=False)
        return self.registry("import", kind, path, *options)

    def publish_heights(self, system, height_type):
        run = self.registry(
            "adjust", "--network", "net", "--height-type", height_type, "--standard-errors", "apriori"
        )
        self.registry("publish", run["run_id"], "--system", system, "--release", "levelling")

    def publish_surface(self, system, height_m):
        south, west = self.corner[0] - 1, self.corner[1] - 1
        latitude, longitude = np.meshgrid(
            south + 2 - 0.5 * np.arange(5), west + 0.5 * np.arange(5), indexing="ij"
        )
        place = rasterio.Affine(0.5, 0, west - 0.25, 0, -0.5, south + 2.25)
        path = self.registry.folder / "geoid.tif"
        with rasterio.open(path, "w", "GTiff", 5, 5, 1, f"EPSG:{self.crs_3d}", place, "float64") as file:
            file.write(self.geoid_m(latitude, longitude), 1)
        self.registry("import", "grid", path, "--name", "geoid", "--kind", "geoid", "--unit", "m")
        points = {"benchmark": NAMES, "latitude": self.latitude, "longitude": self.longitude}
        points["ellipsoidal_height_m"] = height_m + self.separation_m(self.latitude, self.longitude)
        self.load("gnss-levelling", {**points, "height_m": np.nan}, "--set", "gnss")
        fit = (
            "--set",
            "gnss",
            "--system",
            system,
            "--geoid",
            "geoid",
            "--name",
            "hybrid",
            "--trend",
            "linear",
        )
        run = self.registry("fit-surface", *fit)
        self.registry("publish", run["run_id"], "--system", system, "--release", "surface")

    def check_exports(self, height_m, height_type, vertical_crs):
        reader, folder = self.registry.logged_in_as("reader"), self.registry.folder
        reader("export", "heights", folder / "heights.gpkg")
        meta, _, _, values = pyogrio.raw.read(folder / "heights.gpkg")
        layer = pd.DataFrame(dict(zip(meta["fields"], values, strict=True))).set_index("benchmark").loc[NAMES]
        assert meta["crs"] == f"EPSG:{self.crs}" and set(layer.height_type) == {height_type}
        assert layer.height_m.to_numpy() == pytest.approx(height_m, abs=1e-5)
        assert layer.longitude.to_numpy() == pytest.approx(self.longitude, abs=1e-9)

        reader("export", "grid", "hybrid", folder / "hybrid.tif")
        with rasterio.open(folder / "hybrid.tif") as file:
            assert CRS(file.crs.to_wkt()).to_epsg() == self.crs_3d
            assert file.tags()["target_crs_epsg_code"] == str(vertical_crs)
        latitude, longitude = (self.corner + NEW).T
        by_proj = Transformer.from_pipeline(f"+proj=vgridshift +grids={folder / 'hybrid.tif'} +multiplier=-1")
        *_, proj_m = by_proj.transform(longitude, latitude, np.full(2, 2000.0))
        query = "SELECT api.convert_height('hybrid', %s, %s, 2000)"
        ours_m = [reader.value(query, *place) for place in zip(latitude, longitude, strict=True)]
        assert ours_m == pytest.approx(proj_m, abs=2e-5)
        assert ours_m == pytest.approx(2000 - self.separation_m(latitude, longitude), abs=1e-4)
        assert all(self.registry("verify", run_id)["verified"] for run_id in (1, 2))


def test_colorado_in_helmert_heights_and_us_feet(registry):
    agency = Agency(registry, np.array([39.0, -105.8]), 6318, 6319, 6428)
    height_m = 2200 + 150 * ROW + 90 * COLUMN + 40 * (ROW * COLUMN % 3)
    gravity_mgal = 979_850 - 0.2 * height_m + 8 * ROW
    geopotential = height_m * (gravity_mgal + 0.0424 * height_m)
    levelled_m = (geopotential[END] - geopotential[START]) / ((gravity_mgal[END] + gravity_mgal[START]) / 2)
    marks = {
        "benchmark": NAMES,
        "Northing": agency.north,
        "Easting": agency.east,
        "gravity_mgal": gravity_mgal,
    }
    agency.load("benchmarks", marks, "--crs", "EPSG:6428")
    lines = {"from": NAMES[START], "to": NAMES[END], "dh (ftUS)": levelled_m / US_FOOT_M, "distance (mi)": 7}
    agency.load("observations", lines, "--network", "net")
    control = {"benchmark": NAMES[[0, 15]], "height (ft)": height_m[[0, 15]] / US_FOOT_M}
    agency.load("control", control, "--network", "net", "--unit", "us-ft")
    agency.publish_heights("NAVD88", "helmert")
    agency.publish_surface("NAVD88", height_m)
    agency.check_exports(height_m, "helmert", 5703)


def test_new_zealand_in_normal_orthometric_heights(registry):
    agency = Agency(registry, np.array([-43.6, 171.9]), 4167, 4959, 2193)
    height_m = 100 + 300 * ROW + 20 * COLUMN + 15.0 * (ROW * COLUMN % 3)
    # The normal-orthometric correction: -f* H sin 2φ Δφ, with GRS80's gravity flattening.
    phi = np.radians(agency.latitude)
    mean_m = (height_m[START] + height_m[END]) / 2
    correction_m = -0.00530244 * mean_m * np.sin(phi[START] + phi[END]) * (phi[END] - phi[START])
    assert correction_m.max() > 0.005
    agency.load(
        "benchmarks",
        {"benchmark": NAMES, "north_m": agency.north, "east_m": agency.east},
        "--crs",
        "EPSG:2193",
    )
    lines = {"from": NAMES[START], "to": NAMES[END], "dh_m": height_m[END] - height_m[START] - correction_m}
    agency.load("observations", {**lines, "distance_km": 11}, "--network", "net")
    agency.load("control", {"benchmark": NAMES[:1], "height_m": height_m[:1]}, "--network", "net")
    agency.publish_heights("NZVD2016", "normal-orthometric")
    agency.publish_surface("NZVD2016", height_m)
    agency.check_exports(height_m, "normal-orthometric", 7839)
