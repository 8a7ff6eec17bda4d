"""The land uplift of a synthetic country as users get it: a grid, and rates observed at a few stations."""

import numpy as np
import pandas as pd

from registry.arrays import Floats
from registry.simulation.landscape import Landscape, geographic
from registry.simulation.routes import Layout
from registry.simulation.settings import Settings
from registry.surfaces.grid import Grid

SEA_LEVEL_RISE_MM_PER_YEAR = 1.3
POSTGLACIAL_GEOID_RISE_RATIO = 0.06
"""The share of the rise from the ellipsoid that the geoid follows."""

# So fine that bilinear look-up errs by a hundredth of a millimetre in a century.
_LATITUDE_STEP, _LONGITUDE_STEP = 0.025, 0.05
_GAUGE_SD_MM_PER_YEAR, _GNSS_SD_MM_PER_YEAR = 0.2, 0.3


def uplift_grid(landscape: Landscape, latitude: Floats, longitude: Floats) -> Grid:
    """The true rates in mm a year, on a grid round these places."""

    def axis(degrees: Floats, step: float) -> Floats:
        return step * np.arange(np.floor(degrees.min() / step) - 4, np.ceil(degrees.max() / step) + 5)

    latitudes, longitudes = axis(latitude, _LATITUDE_STEP), axis(longitude, _LONGITUDE_STEP)
    rates = landscape.uplift_mm_per_year(*np.meshgrid(latitudes, longitudes, indexing="ij"))
    return Grid(latitudes[0], longitudes[0], _LATITUDE_STEP, _LONGITUDE_STEP, rates)


def observe_rates(
    random: np.random.Generator, layout: Layout, landscape: Landscape, settings: Settings
) -> pd.DataFrame:
    """Apparent uplift at tide gauges on the west coast, and absolute uplift at GNSS stations inland."""
    gauges, receivers = (max(3, round(layout.size_km / spacing_km)) for spacing_km in (100, 50))
    half_km = layout.size_km / 2
    east_km = np.concatenate([np.full(gauges, -half_km), random.uniform(-half_km, half_km, receivers)])
    north_km = np.concatenate(
        [np.linspace(0, layout.size_km, gauges), random.uniform(0, layout.size_km, receivers)]
    )
    latitude, longitude = (angle.round(6) for angle in geographic(east_km, north_km))
    levelled = landscape.uplift_mm_per_year(latitude, longitude)
    is_gauge = np.arange(gauges + receivers) < gauges
    rate = np.where(
        is_gauge, levelled - SEA_LEVEL_RISE_MM_PER_YEAR, levelled / (1 - POSTGLACIAL_GEOID_RISE_RATIO)
    )
    sd = np.where(is_gauge, _GAUGE_SD_MM_PER_YEAR, _GNSS_SD_MM_PER_YEAR)
    return pd.DataFrame(
        {
            "station": [f"SYN-TG{n + 1:02}" for n in range(gauges)]
            + [f"SYN-GNSS{n + 1:02}" for n in range(receivers)],
            "latitude": latitude,
            "longitude": longitude,
            "rate_mm_per_year": (rate + settings.noise * random.normal(0, sd)).round(4),
            "sd_mm_per_year": sd,
            "rate_type": np.where(is_gauge, "apparent", "absolute"),
        }
    )
