"""The whole standard error of the ellipsoidal heights of a run of adjust-gnss."""

import numpy as np
import pandas as pd

from registry.arrays import Floats
from registry.geodesy.geocentric import vertical_sd_m
from registry.geodesy.rtk import COVARIANCE_ELEMENTS, covariance_matrices
from registry.running.job import Context
from registry.running.stored import StoredRun

_STORED = "SELECT benchmark_id, height_sd_m FROM core.run_height WHERE run_id = %(run)s"
_CAMPAIGN = """
SELECT height.*, latitude, longitude
FROM core.run JOIN core.network USING (network) JOIN core.gnss_height AS height USING (network_id)
LEFT JOIN core.benchmark_in_run USING (run_id, benchmark_id)
WHERE run_id = %(run)s AND height.method = 'campaign'
  AND core.held_at(height.created_revision, height.closed_revision, %(then)s)
"""


def whole_sd_m(context: Context, run: StoredRun, points: pd.DataFrame) -> Floats:
    """The ``sd_m`` of ``points`` is the adjustment's own, and lacks the error of the campaign heights that it held."""
    given = run.parameters
    is_ellipsoidal = run.heights is not None and run.heights.height_type == "ellipsoidal"
    if is_ellipsoidal and given.get("methods", "0001") != "0001" and given.get("standard_errors") is None:
        stored = context.read(_STORED, run=run.run_id).set_index("benchmark_id")["height_sd_m"]
        return np.asarray(stored.reindex(points["benchmark_id"]), dtype=float)
    held_m = 0.0 if given.get("weighted_campaign") else _largest_campaign_sd_m(context, run)
    return np.asarray(np.hypot(points["sd_m"].to_numpy(float), held_m))


def _largest_campaign_sd_m(context: Context, run: StoredRun) -> float:
    """No point takes over more than this. A campaign height that states no error defines the frame."""
    rows = context.read(_CAMPAIGN, run=run.run_id, then=run.revision)
    elements_m2 = rows[[f"cov_{axes}_m2" for axes in COVARIANCE_ELEMENTS]].to_numpy(float)
    latitude, longitude = rows[["latitude", "longitude"]].to_numpy(float).T
    vertical_m = vertical_sd_m(latitude, longitude, covariance_matrices(elements_m2))
    sd_m = np.where(np.isnan(vertical_m), rows["sd_m"].to_numpy(float), vertical_m)
    return float(np.nan_to_num(sd_m).max(initial=0))
