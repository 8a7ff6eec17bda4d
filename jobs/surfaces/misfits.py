"""From the loaded points to what is fitted: h - H - ζ after the reductions, or new minus old height."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from registry.arrays import Booleans, Floats
from registry.db.grids import StoredGrid
from registry.errors import RegistryError
from registry.formats.grids.contents import SURFACES, Kind
from registry.running.grids import load_grid
from registry.running.job import Context
from registry.surfaces.grid import Lookup
from registry.surfaces.plausibility import coincident_pairs
from registry.surfaces.samples import Samples
from registry.wording import counted, listing

from .datums import Datums, find_datums
from .frames import in_one_frame
from .parameters import FitParameters
from .reductions import Reduction, reduce_epochs, reduce_tides, shared
from .sources import load_points

_LARGEST_TYPICAL_MISFIT_M = 5.0
_ONLY_WITH_GNSS = (
    *("geoid", "derived_from", "uplift", "epoch", "gnss_epoch", "gnss_frame", "height_epoch"),
    "sea_level_rise_mm_per_year",
    *("tide_system", "gnss_tide_system", "height_tide_system", "geoid_tide_system"),
)


@dataclass(frozen=True)
class Misfits:
    points: pd.DataFrame
    """As loaded, with the reduced values and misfit_m."""
    kind: Kind
    meaning: dict[str, Any]
    """The height systems, epochs and tide systems that the surface lies between."""
    datums: Datums
    geoid: StoredGrid | None = None
    lookup: Lookup = "bilinear"
    reductions: tuple[Reduction, ...] = ()

    @property
    def used(self) -> Booleans:
        return np.asarray(self.points["status"] == "used")

    def samples(self) -> Samples:
        fitted = self.points[self.used]
        latitude, longitude, misfit_m = fitted[["latitude", "longitude", "misfit_m"]].to_numpy().T
        sd_m = fitted["sd_m"].fillna(0).to_numpy()
        return Samples(latitude, longitude, misfit_m, sd_m, self.datums.groups()[self.used])

    def restored(self, latitude: Floats, longitude: Floats) -> Floats:
        """What is added to the fit to give the grid: the geoid, and what was reduced."""
        total = self.geoid.sample(latitude, longitude, self.lookup) if self.geoid else np.zeros(len(latitude))
        for reduction in self.reductions:
            total += reduction.at_nodes(latitude, longitude)
        return total

    def heights_m(self, fitted_m: Floats) -> Floats:
        """The height that a fit gives each point."""
        points = self.points
        if self.kind == "offset":
            return np.asarray(points["height_from_m"] + fitted_m)
        return np.asarray(points["reduced_ellipsoidal_height_m"] - points["reduced_geoid_m"] - fitted_m)


def load_misfits(context: Context, parameters: FitParameters, frame: str | None = None) -> Misfits:
    """``frame`` is the one that the ellipsoidal heights are wanted in."""
    context.progress("Loading and reducing the points")
    points = load_points(context, parameters)
    datums = find_datums(context, parameters, points)
    points["reduced_height_m"] = points["height_m"] + datums.given_offsets_m()
    if points["height_from_m"].notna().any():
        misfits = _between_systems(context, parameters, points, datums)
    else:
        misfits = _against_geoid(context, parameters, points, datums, frame)
    _check(context, parameters, points[misfits.used])
    return misfits


def _between_systems(
    context: Context, parameters: FitParameters, points: pd.DataFrame, datums: Datums
) -> Misfits:
    if given := [f"--{key.replace('_', '-')}" for key in _ONLY_WITH_GNSS if getattr(parameters, key)]:
        raise RegistryError(f"An offset between height systems is fitted without {listing(given)}.")
    used = points[points["status"] == "used"]
    if used["from_height_system"].nunique() > 1:
        raise RegistryError(
            f"The old heights are in several systems: {listing(used['from_height_system'].dropna().unique())}. "
            "Make a set for each."
        )
    points["misfit_m"] = points["reduced_height_m"] - points["height_from_m"]
    meaning = {
        "from_height_system": shared(used["from_height_system"].dropna()),
        "height_system": datums.name,
        "tide_system": shared(used["height_tide_system"]),
        "epoch": shared(used["height_epoch"]),
    }
    return Misfits(points, "offset", meaning, datums)


def _against_geoid(
    context: Context, parameters: FitParameters, points: pd.DataFrame, datums: Datums, frame: str | None
) -> Misfits:
    geoid = load_grid(context, parameters.geoid, SURFACES) if parameters.geoid else None
    if geoid:
        if points["geoid_m"].notna().any():
            context.warn(f"The grid {geoid.label} is used, and not the points' geoid_m.")
        points["geoid_m"] = geoid.sample(points["latitude"], points["longitude"], parameters.lookup)
    _require_geoid(points[(points["status"] == "used") & points["geoid_m"].isna()], geoid)
    tide = reduce_tides(context, parameters, points, geoid, datums.name)
    epoch = reduce_epochs(context, parameters, points, geoid)
    frame, frame_shift_m = in_one_frame(context, parameters, points, frame)
    points["reduced_ellipsoidal_height_m"] = (
        points["ellipsoidal_height_m"] + frame_shift_m + tide.ellipsoidal_m + epoch.ellipsoidal_m
    )
    points["reduced_height_m"] += tide.height_m + epoch.height_m
    points["reduced_geoid_m"] = points["geoid_m"] + tide.geoid_m + epoch.geoid_m
    points["misfit_m"] = (
        points["reduced_ellipsoidal_height_m"] - points["reduced_height_m"] - points["reduced_geoid_m"]
    )
    meaning = {"height_system": datums.name, "gnss_frame": frame, **tide.meaning, **epoch.meaning}
    kind: Kind = "height-reference" if geoid else "geoid-correction"
    return Misfits(points, kind, meaning, datums, geoid, parameters.lookup, (tide, epoch))


def _require_geoid(lacking: pd.DataFrame, geoid: StoredGrid | None) -> None:
    if lacking.empty:
        return
    names = listing(lacking["benchmark"])
    if geoid is None:
        points = counted(len(lacking), "point has", "points have")
        raise RegistryError(f"{points} no geoid_m: {names}. Give it, or give --geoid GRID.")
    swapped = lacking["benchmark"][np.isfinite(geoid.sample(lacking["longitude"], lacking["latitude"]))]
    advice = "Mend their positions, or leave them out with --exclude."
    if len(swapped):
        which = "They" if len(swapped) == len(lacking) else listing(swapped)
        advice = f"{which} would lie inside with latitude and longitude swapped."
    raise RegistryError(
        f"{counted(len(lacking), 'point lies', 'points lie')} outside the geoid {geoid.label} ({geoid.extent}), "
        f"or where it has no values: {names}. {advice}"
    )


def _check(context: Context, parameters: FitParameters, used: pd.DataFrame) -> None:
    if abs(typical_m := used["misfit_m"].median()) > _LARGEST_TYPICAL_MISFIT_M:
        context.warn(
            f"What is fitted is about {typical_m:.1f} m, far more than usual. Are the two heights swapped, or "
            "latitude and longitude? Is the geoid the right one?"
        )
    names, misfit_m = used["benchmark"].to_numpy(), used["misfit_m"].to_numpy()
    pairs = [
        f"{names[a]} and {names[b]} (misfits {1000 * abs(misfit_m[a] - misfit_m[b]):.0f} mm apart)"
        for a, b in coincident_pairs(used["latitude"].to_numpy(), used["longitude"].to_numpy())
    ]
    if not pairs:
        return
    message = f"These points are coincident: {listing(pairs)}."
    if parameters.noise_m == 0:
        raise RegistryError(
            f"{message} No surface meets both without noise. Exclude one, or raise --noise-m."
        )
    context.warn(
        f"{message} Each counts as a measurement of its own, which may flatter the leave-one-out error."
    )
