"""Synthetic networks of GNSS vectors, adjusted in height alone and in three dimensions."""

import numpy as np
from measuring import print_table
from scipy.spatial import Delaunay

from registry.adjustment.gnss import GnssNetwork, adjust_gnss
from registry.adjustment.vector_positions import height_differences_m, place, shape_of
from registry.geodesy.geocentric import local_to_geocentric, to_geocentric, to_geodetic, vertical_sd_m

POINTS, NETWORKS = 30, 100
SD_M = np.array([0.003, 0.003, 0.008])
"""North, east and up."""


def covariances_m2(random, latitude, longitude, largest):
    """Each vector has its own correlations of up with north and with east, as its own satellites give it."""
    correlation = np.tile(np.eye(3), (len(latitude), 1, 1))
    correlation[:, 2, :2] = correlation[:, :2, 2] = random.uniform(-largest, largest, (len(latitude), 2))
    axes = np.stack([local_to_geocentric(latitude, longitude, axis) for axis in np.eye(3)], axis=-1)
    return axes @ (correlation * np.outer(SD_M, SD_M)) @ axes.transpose(0, 2, 1)


def in_three_dimensions_m(held_m, start, end, vector_m, covariance_m2):
    """The heights from dense least squares, with the first point held."""
    incidence = np.eye(POINTS)[end] - np.eye(POINTS)[start]
    weight = np.linalg.inv(covariance_m2)
    normal = np.einsum("ka,kij,kb->aibj", incidence, weight, incidence, optimize=True).reshape(3 * POINTS, -1)
    load = np.einsum("ka,kij,kj->ai", incidence, weight, vector_m).ravel()
    return to_geodetic(held_m + np.linalg.solve(normal[3:, 3:], load[3:]).reshape(-1, 3))[2]


def one_network(seed, largest):
    """The true errors of both adjustments, and the standard errors of ours."""
    random = np.random.default_rng(seed)
    latitude, longitude = 39 + random.uniform(0, 0.4, POINTS), -105 + random.uniform(0, 0.5, POINTS)
    height_m = random.uniform(1500, 3000, POINTS)
    xyz_m = to_geocentric(latitude, longitude, height_m)
    triangles = Delaunay(np.c_[latitude, longitude]).simplices
    start, end = np.unique(np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0).T
    covariance_m2 = covariances_m2(random, latitude[end], longitude[end], largest)
    noise_m = (np.linalg.cholesky(covariance_m2) @ random.normal(size=(len(end), 3, 1)))[..., 0]
    vector_m = xyz_m[end] - xyz_m[start] + noise_m

    only_first = np.r_[0.0, np.full(POINTS - 1, np.nan)]
    known = (values + only_first for values in (latitude, longitude, 0.0, height_m))
    placed_m = place(shape_of(POINTS, start, end, vector_m), *known).xyz_m
    none = np.zeros(0, dtype=np.int64)
    network = GnssNetwork(
        height_m + only_first, start, end, height_differences_m(placed_m[start], vector_m),
        np.linalg.norm(vector_m, axis=1), vertical_sd_m(latitude[end], longitude[end], covariance_m2),
        none, none, np.zeros(0), np.zeros(0),
    )  # fmt: skip
    ours_m, sd_m = adjust_gnss(network, balance=False).heights_m(a_priori=True)
    full_m = in_three_dimensions_m(xyz_m[0], start, end, vector_m, covariance_m2)
    return ours_m[1:] - height_m[1:], full_m - height_m[1:], sd_m[1:]


def main():
    def rms(values_m):
        return f"{1000 * np.sqrt(np.mean(values_m**2)):.2f} mm"

    rows = []
    for largest in (0.0, 0.3, 0.6):
        ours_m, full_m, sd_m = np.hstack([one_network(seed, largest) for seed in range(NETWORKS)])
        covered = f"{100 * np.mean(np.abs(ours_m) < 1.96 * sd_m):.1f} %"
        rows.append([f"up to {largest}", rms(ours_m - full_m), rms(ours_m), rms(full_m), covered])
    print_table(["Correlation", "Difference", "Error, heights alone", "Error, 3D", "Within 1.96 sd"], rows)
