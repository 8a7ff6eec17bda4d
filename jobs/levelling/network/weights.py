"""The standard errors of a network's observations, and their correlations."""

import numpy as np
import pandas as pd
from scipy import sparse

from registry.adjustment.nodal_lines import find_nodal_lines
from registry.arrays import Floats
from registry.geodesy.sections import by_period, crossing_sd_m, per_root_km_m

from .parameters import SectionParameters
from .survey import HELD, Survey


def s0_mm(survey: Survey, parameters: SectionParameters) -> Floats:
    return by_period(survey.column("year"), parameters.s0_before_mm, parameters.s0_mm, parameters.change_year)


def own_sd(survey: Survey) -> Floats:
    """The standard error that an observation came with, or NaN. Metres serve as g.p.u. unscaled."""
    return np.fmax(survey.column("sd_m"), survey.column("sd_gpu"))


def standard_errors(survey: Survey, parameters: SectionParameters) -> Floats:
    """σ² = s₀² × km + (crossing × sin of the angle's error)², unless the observation has its own."""
    own = own_sd(survey)
    sd = per_root_km_m(s0_mm(survey, parameters), survey.column("distance_m"))
    crosses = np.isnan(own) & ~np.isnan(survey.column("crossing_m"))
    if crosses.any():
        crossing = np.where(
            crosses, crossing_sd_m(survey.column("crossing_m"), parameters.crossing_angle_mgon), 0
        )
        # Shares of c × Σc make the line's variance (Σc)².
        sd = np.sqrt(
            sd**2 + crossing * (_line_sums(survey, crossing) if parameters.add_crossing_errors else crossing)
        )
    return np.where(np.isnan(own), sd, own)


def _line_sums(survey: Survey, values: Floats) -> Floats:
    """For each section, the sum over its line between nodal points."""
    is_control = np.isin(np.arange(len(survey.points)), survey.control["point"])
    sums = np.zeros(len(values))
    for rows in (survey.is_first_order, ~survey.is_first_order):
        if values[rows].any():
            lines = find_nodal_lines(survey.start[rows], survey.end[rows], survey.levelling[rows], is_control)
            sums[rows] = lines.total(values[rows])[lines.line]
        is_control |= survey.ends_of(rows)
    return sums


def correlations(survey: Survey, weighted_control: pd.DataFrame) -> sparse.csr_array | None:
    """Coefficients among the observations, followed by the weighted control values. None if there are none."""
    blocks = []
    for table, noun, rows in (
        ("observation_correlation", "observation_id", survey.observations),
        ("control_correlation", "benchmark_id", weighted_control),
    ):
        pairs = survey.context.read(
            f"SELECT first_{noun} AS a, second_{noun} AS b, correlation FROM core.{table} "
            f"WHERE network_id = ANY (%(networks)s) AND {HELD} AND correlation <> 0",
            networks=survey.network_ids,
        )
        a, b = (
            pd.Index(rows[noun]).get_indexer(pairs[end]) if len(pairs) else np.zeros(0, int) for end in "ab"
        )
        both = (a >= 0) & (b >= 0)
        blocks.append(
            sparse.coo_array((pairs["correlation"][both], (a[both], b[both])), shape=(len(rows),) * 2)
        )
    if not any(block.nnz for block in blocks):
        return None
    half = sparse.block_diag(blocks, format="csr")
    return sparse.csr_array(half + half.T)
