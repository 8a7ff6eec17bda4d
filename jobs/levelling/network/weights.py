"""The standard errors of a network's observations, and their correlations."""

import numpy as np
import pandas as pd
from scipy import sparse

from registry.adjustment.nodal_lines import find_nodal_lines
from registry.arrays import Booleans, Floats
from registry.errors import RegistryError
from registry.geodesy.sections import M_PER_KM, by_period, crossing_sd_m, levelling_sd_m
from registry.wording import counted, listing

from .parameters import SectionParameters, method_key
from .staffs import is_without_staffs
from .survey import HELD, Survey


def s0_mm(survey: Survey, parameters: SectionParameters) -> Floats:
    """That of each observation's method, or else of its period."""
    s0 = by_period(survey.column("year"), parameters.s0_before_mm, parameters.s0_mm, parameters.change_year)
    of_method = _of_methods(survey, parameters)
    return np.where(np.isnan(of_method), s0, of_method)


def _of_methods(survey: Survey, parameters: SectionParameters) -> Floats:
    given = parameters.s0_by_method_mm
    code, methods = pd.factorize(survey.observations["method"])
    keys = [method_key(method) for method in methods]
    if unused := [method for method in given if method not in keys]:
        survey.context.warn(
            f"--method-s0-mm: no observation has the method {listing(map(repr, unused))}. "
            f"Their methods are: {listing(methods) or 'none'}."
        )
    s0 = np.array([*(given.get(key, np.nan) for key in keys), np.nan])[code]
    if (lacking := is_without_staffs(survey) & np.isnan(s0) & np.isnan(own_sd(survey))).any():
        survey.context.warn(
            f"These methods are weighted as levelling with staffs: {listing(methods[np.unique(code[lacking])])}. "
            "Give each its own --method-s0-mm METHOD=MM."
        )
    return np.asarray(s0)


def _set_ups(survey: Survey, is_modelled: Booleans) -> Floats:
    """A section with no count would look better than the others. So it gets their usual number for its length."""
    set_ups, distance_m = survey.column("set_ups"), survey.column("distance_m")
    if (uncounted := is_modelled & np.isnan(set_ups)).any():
        per_m = set_ups / distance_m
        if np.isnan(per_m).all():
            raise RegistryError(
                "--set-up-sd-mm needs observations with set_ups and a distance, and there are none."
            )
        usual_per_m = np.nanmedian(per_m)
        survey.context.warn(
            f"{counted(uncounted.sum(), 'observation has', 'observations have')} no set_ups, and "
            f"{usual_per_m * M_PER_KM:.3g} for each km are assumed, the median of the others."
        )
        return np.where(uncounted, np.maximum(usual_per_m * distance_m, 1), set_ups)
    return set_ups


def own_sd(survey: Survey) -> Floats:
    """The standard error that an observation came with, or NaN. Metres serve as g.p.u. unscaled."""
    return np.fmax(survey.column("sd_m"), survey.column("sd_gpu"))


def standard_errors(survey: Survey, parameters: SectionParameters) -> Floats:
    """σ² = (2 s₀² km + s₁² set-ups) / runs + (crossing × sin of the angle's error)², or the observation's own."""
    own = own_sd(survey)
    # Release 0001 weighted a run with no partner as a whole section.
    runs = np.where((survey.column("runs") == 1) & parameters.is_corrected, 1, 2)
    set_ups = _set_ups(survey, np.isnan(own)) if parameters.set_up_sd_mm else 0
    sd = levelling_sd_m(
        s0_mm(survey, parameters), survey.column("distance_m"), runs, parameters.set_up_sd_mm or 0, set_ups
    )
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
