"""A synthetic GNSS survey as arrays, and a dense adjustment of it that shares nothing with the solver."""

import numpy as np
import pandas as pd

from registry.adjustment.gnss import GnssNetwork
from registry.adjustment.quality import GnssClass
from registry.formats.grids.contents import GridFile
from registry.formats.grids.writing import write_grid
from registry.geodesy.baselines import BaselineErrors
from registry.simulation.gnss import GnssSettings, simulate_gnss
from registry.simulation.gnss_folder import gnss_files
from registry.surfaces.grid import Grid
from support.countries import load_files

TABLE_6_1 = [
    GnssClass("A", 0.006, 0.008, 6, 0.006),
    GnssClass("B", 0.008, 0.012, 6, 0.010),
    GnssClass("C", 0.010, 0.015, 6, 0.015),
]


def network_of(survey):
    """Points are in the order of ``survey.truth``."""
    number = pd.Index(survey.truth["benchmark"]).get_indexer
    heights, baselines = survey.heights, survey.baselines
    campaign, rtk = heights[heights["method"] == "campaign"], heights[heights["method"] == "rtk"]
    fixed = np.full(len(survey.truth), np.nan)
    fixed[number(campaign["benchmark"])] = campaign["ellipsoidal_height_m"]
    # The simulated horizontal standard errors are half the vertical one, so the trace is 1.5 σ².
    rtk = rtk.assign(sd_m=np.sqrt((rtk["cov_xx_m2"] + rtk["cov_yy_m2"] + rtk["cov_zz_m2"]) / 1.5))
    means = rtk.groupby(["benchmark", "date", "session"], sort=False, as_index=False)[
        ["ellipsoidal_height_m", "sd_m"]
    ].mean()
    dh, distance = baselines["dh_m"].to_numpy(), baselines["distance_m"].to_numpy()
    return GnssNetwork(
        fixed_m=fixed,
        baseline_start=number(baselines["from"]),
        baseline_end=number(baselines["to"]),
        baseline_dh_m=dh,
        baseline_distance_m=distance,
        baseline_sd_m=BaselineErrors().sd_m(distance, dh),
        rtk_point=number(means["benchmark"]),
        rtk_day=pd.Index(survey.biases["date"]).get_indexer(means["date"]),
        rtk_height_m=means["ellipsoidal_height_m"].to_numpy(),
        rtk_sd_m=means["sd_m"].to_numpy(),
    )


def small_network(fixed_m, baselines, rtk=()):
    """From rows of (start, end, dh) and of (point, day, height). All have 10 mm, and baselines are 5 km."""
    baselines, rtk = np.reshape(baselines, (-1, 3)).T, np.reshape(rtk, (-1, 3)).T
    each_baseline, each_rtk = np.ones(baselines.shape[1]), np.ones(rtk.shape[1])
    return GnssNetwork(
        np.array(fixed_m),
        *baselines[:2].astype(int),
        baselines[2] * 1.0,
        5000 * each_baseline,
        0.01 * each_baseline,
        *rtk[:2].astype(int),
        rtk[2] * 1.0,
        0.01 * each_rtk,
    )


class DenseAdjustment:
    """The textbook computation. The unknowns are all heights, then all biases."""

    def __init__(self, network, sd_m, kept=None):
        baselines, points = len(network.baseline_start), network.points
        rows = np.arange(len(sd_m))
        design = np.zeros((len(sd_m), points + network.days))
        design[rows[:baselines], network.baseline_end] = 1
        design[rows[:baselines], network.baseline_start] = -1
        design[rows[baselines:], network.rtk_point] = 1
        biased = network.rtk_day >= 0
        design[rows[baselines:][biased], points + network.rtk_day[biased]] = 1
        self.known = np.r_[network.fixed_m, np.full(network.days, np.nan)]
        self.free = np.isnan(self.known)
        self.observed = np.r_[network.baseline_dh_m, network.rtk_height_m]
        self.held = design[:, ~self.free] @ self.known[~self.free]
        root = (1 if kept is None else kept) / sd_m
        self.root, self.design = root, design[:, self.free] * root[:, None]
        self.inverse = np.linalg.inv(self.design.T @ self.design)
        redundancy = 1 - ((self.design @ self.inverse) * self.design).sum(axis=1)
        self.controlled = (redundancy > 1e-8) & (root > 0)
        self.mdb = 4.13 * sd_m / np.sqrt(np.where(self.controlled, redundancy, np.nan))

    def adjust(self, observed):
        estimate = self.known.copy()
        estimate[self.free] = np.linalg.lstsq(self.design, (observed - self.held) * self.root)[0]
        return estimate

    def shifts_by_readjusting(self):
        """A row for each observation: what adding its minimal detectable bias does to every unknown.

        An uncontrolled observation hides any bias. It is given 1 km.
        """
        before = self.adjust(self.observed)
        biases = np.diag(np.nan_to_num(self.mdb, nan=1000.0))
        return np.array([self.adjust(self.observed + bias) - before for bias in biases])


def load_survey(registry, survey=None, *, without=(), **settings):
    """Load a synthetic survey into the network NETWORK, and return it. Give the fields of `GnssSettings`."""
    survey = survey or simulate_gnss(GnssSettings(**{"points": 120} | settings))
    load_files(registry, gnss_files(survey), without)
    return survey


def load_gnss(registry, kind, text, *options):
    """Import baselines or heights given as text into the network "net"."""
    return registry.load(f"gnss-{kind}", text, "--network", "net", "--create-benchmarks", *options)


def refused_gnss(registry, kind, text, *options):
    path = registry.file(f"{kind}.csv", text)
    return registry.refuses(
        "import", f"gnss-{kind}", path, "--network", "net", "--create-benchmarks", *options
    )


def load_grid_of(registry, name, kind, values, *options, south=59.0, west=9.0, step=2.0):
    """Import a grid of 2 × 2 nodes. ``values`` is broadcast to (bands, rows, columns)."""
    shape = (3 if kind == "velocity" else 1, 2, 2)
    grid = Grid(south, west, step, step, np.broadcast_to(values, shape))
    unit, bands = ("mm/yr", "neu") if kind == "velocity" else ("m", None)
    write_grid(
        registry.folder / "grid.tif", GridFile(grid, name=name, kind=kind, unit=unit, band_order=bands)
    )
    return registry("import", "grid", registry.folder / "grid.tif", "--name", name, "--kind", kind, *options)


def by_benchmark(registry, view, run):
    rows = registry.frame(f"SELECT * FROM analysis.{view} WHERE run_id = %s", run["run_id"])
    return rows.set_index("benchmark").sort_index()
