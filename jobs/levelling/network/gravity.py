"""Gravity at a network's benchmarks: measured, else given with the benchmark, else interpolated."""

import numpy as np
import pandas as pd

from registry.arrays import Booleans, Floats
from registry.errors import RegistryError
from registry.geodesy.gravity import FREE_AIR_GRADIENT_MGAL_PER_M, normal_gravity_mgal
from registry.wording import counted

from .parameters import SectionParameters
from .survey import Survey

# 5 mGal is half a millimetre in 100 m of height difference.
_LARGEST_SPREAD_MGAL = 5.0
_REGISTER = """
SELECT gravity.benchmark_id, coalesce(gravity.latitude, mark.latitude) AS latitude,
       coalesce(gravity.longitude, mark.longitude) AS longitude, height_m, gravity.gravity_mgal, sd_mgal
FROM core.gravity
LEFT JOIN core.benchmark_version AS mark
    ON mark.benchmark_id = gravity.benchmark_id
    AND core.held_at(mark.created_revision, mark.closed_revision, %(revision)s)
WHERE core.held_at(gravity.created_revision, gravity.closed_revision, %(revision)s)
ORDER BY gravity_id
"""


def gravity_at(survey: Survey, needed: Booleans, parameters: SectionParameters) -> pd.DataFrame:
    """For each point ``gravity_mgal``, ``sd_mgal`` and ``source``. They are NULL where gravity is not needed."""
    found = pd.DataFrame(
        {"gravity_mgal": np.nan, "sd_mgal": np.nan, "source": None}, index=survey.points.index
    )
    if not needed.any():
        return found
    survey.context.progress("Finding gravity")
    survey.context.depends_on("gravity")
    register = survey.context.read(_REGISTER)

    def fill(source: str, gravity_mgal: Floats, sd_mgal: Floats | float = np.nan) -> Booleans:
        """Take the values where there is none yet, and say where one is still missing."""
        taken = needed & found["source"].isna().to_numpy() & ~np.isnan(gravity_mgal)
        found["gravity_mgal"] = np.where(taken, gravity_mgal, found["gravity_mgal"])
        found["sd_mgal"] = np.where(taken, sd_mgal, found["sd_mgal"])
        found.loc[taken, "source"] = source
        return np.asarray(needed & found["source"].isna().to_numpy())

    fill("measured", *_measured(survey, register, needed))
    missing = fill("given", survey.points["gravity_mgal"].to_numpy())
    distance_km = parameters.gravity_distance_km
    if missing.any():
        sound_m = survey.sound_height_m
        missing = fill("interpolated", *_interpolated(survey, register, sound_m, missing, distance_km))
    if missing.any() and survey.has_gross_errors:
        doubtful = missing & ~np.isnan(survey.sound_height_m)
        rough_m = survey.rough_height_m
        missing = fill("interpolated", *_interpolated(survey, register, rough_m, missing, distance_km))
        if (doubtful := doubtful & ~missing).any():
            survey.context.warn(
                f"Gravity at {survey.list_points(doubtful)} comes from benchmarks that only a gross error "
                "reaches, so it may be wrong, and the heights with it. Amend or retire that observation."
            )
    if missing.any() and (parameters.normal_gravity or survey.is_on_published_heights):
        survey.context.warn(f"Normal gravity stands in for real gravity at {survey.list_points(missing)}.")
        free_air_mgal = FREE_AIR_GRADIENT_MGAL_PER_M * survey.rough_height_m
        missing = fill("normal", normal_gravity_mgal(survey.latitude) - free_air_mgal)
    if missing.any():
        raise RegistryError(_why_missing(survey, missing, distance_km))
    return found


def _measured(survey: Survey, register: pd.DataFrame, needed: Booleans) -> tuple[Floats, Floats]:
    """The weighted mean of a benchmark's measurements, or the plain mean if one has no standard error."""
    marks = register.dropna(subset="benchmark_id").astype({"benchmark_id": int})
    mark = marks["benchmark_id"]
    unweighted = marks["sd_mgal"].isna().groupby(mark).transform("any")
    weight = (marks["sd_mgal"] ** -2).mask(unweighted, 1.0)
    total = weight.groupby(mark).sum()
    values = marks["gravity_mgal"].groupby(mark)
    mean, sd, spread = (
        column.reindex(survey.benchmark_id).to_numpy(float)
        for column in (
            (weight * marks["gravity_mgal"]).groupby(mark).sum() / total,
            (total**-0.5).mask(unweighted.groupby(mark).any()),
            values.max() - values.min(),
        )
    )
    if (discordant := needed & (spread > _LARGEST_SPREAD_MGAL)).any():
        survey.context.warn(
            f"Gravity measurements differ by more than {_LARGEST_SPREAD_MGAL:g} mGal at "
            f"{survey.list_points(discordant)}. Their mean is used."
        )
    return mean, sd


def _interpolated(
    survey: Survey, register: pd.DataFrame, source_height_m: Floats, missing: Booleans, distance_km: float
) -> tuple[Floats, Floats]:
    """``source_height_m`` places the measurements that have a benchmark and no height of their own."""
    from registry.geodesy.gravity_interpolation import interpolate_gravity

    points = survey.points.assign(height_m=source_height_m, sd_mgal=np.nan).drop_duplicates("benchmark_id")
    carried_m = register["benchmark_id"].map(points.set_index("benchmark_id")["height_m"])
    given = points[points["gravity_mgal"].notna() & ~points["benchmark_id"].isin(register["benchmark_id"])]
    known = pd.concat([register.assign(height_m=register["height_m"].fillna(carried_m)), given])
    latitude, longitude, height_m, gravity_mgal, sd_mgal = (
        known[["latitude", "longitude", "height_m", "gravity_mgal", "sd_mgal"]].to_numpy(float).T
    )
    wanted_m = np.where(missing, survey.rough_height_m, np.nan)
    return interpolate_gravity(
        latitude, longitude, height_m, gravity_mgal, sd_mgal, survey.latitude, survey.longitude, wanted_m,
        max_distance_km=distance_km,
    )  # fmt: skip


def _why_missing(survey: Survey, missing: Booleans, distance_km: float) -> str:
    unplaced = missing & np.isnan(survey.latitude)
    adrift = missing & ~unplaced & np.isnan(survey.rough_height_m)
    causes = {
        "They have no position to interpolate it to": unplaced,
        "No control value gives them a height to interpolate it to": adrift,
        f"No measurement is within {distance_km:g} km": missing & ~unplaced & ~adrift,
    }
    remedy = "Import gravity, raise --gravity-distance-km, or accept an approximation with --normal-gravity."
    if np.array_equal(unplaced, missing):
        remedy = "Import gravity for them, or their positions, which --normal-gravity needs too."
    return "\n".join(
        [
            f"Gravity is missing at {counted(missing.sum(), 'benchmark')}.",
            *(f"{cause}: {survey.list_points(points)}." for cause, points in causes.items() if points.any()),
            remedy
            + (
                f" It is needed for:{survey.list_rows(rows)}"
                if (rows := survey.touching(missing)).any()
                else ""
            ),
        ]
    )
