"""The rows that a run of ``movement`` stores."""

import numpy as np
import pandas as pd

from registry.adjustment.movement.figures import Movement
from registry.adjustment.movement.visits import best_of_each
from registry.arrays import Booleans
from registry.geodesy.uplift import MM_PER_M

from ..network.survey import Survey
from .bolts import Bolts
from .campaigns import latest_day

WORDING = frozenset({"remark", "reason"})
_REMARKS = {
    "alone": "It was not levelled twice with the same marks.",
    "no-majority": "No two marks here agree, so nothing says which of them move. Name a stable one with --hold.",
    "one-section": "Its change rests on one section in no loop, and a blunder would look the same. Level it again.",
    "replaced": "The bolt was replaced after its last levelling.",
    "twice": "It was levelled twice, so steady movement would look the same.",
    "or-jump": "One jump would suit its series too, so do not count on the rate going on.",
    "or-rate": "Steady movement would suit its series too, so it may still be moving.",
    "local": "Against the marks near it, that is clear: see its local rate.",
}
_CLEAR = 3.0


def result_tables(
    survey: Survey, bolts: Bolts, campaigns: pd.DataFrame, movement: Movement, held: Booleans
) -> dict[str, pd.DataFrame]:
    visits = bolts.visits
    series = _series(bolts, movement)
    parts = pd.Series(movement.part).groupby(visits.campaign).nunique()
    rejected = np.flatnonzero(~np.isnan(movement.blunder.value))
    blunders = {
        "observation_id": survey.observations["observation_id"].to_numpy()[rejected],
        "campaign_number": visits.campaign[visits.start[rejected]] + 1,
        "blunder_mm": movement.blunder.value[rejected],
        "blunder_sd_mm": movement.blunder.sd[rejected],
        "is_in_loop": (movement.part[visits.start] == movement.part[visits.end])[rejected],
    }
    return {
        "run_movement_campaign": campaigns.assign(
            campaign_number=campaigns.index + 1,
            benchmarks=series.groupby(visits.campaign)["benchmark_id"].nunique(),
            parts=parts,
            sigma0=movement.campaign_scale if np.isfinite(movement.dof) else np.nan,
        ),
        "run_movement": _marks(bolts, movement, series, held),
        "run_movement_height": series,
        "run_movement_event": _events(bolts, campaigns, movement, series),
        "run_movement_blunder": pd.DataFrame(blunders),
    }


def _series(bolts: Bolts, movement: Movement) -> pd.DataFrame:
    visits, height = bolts.visits, movement.height
    first = best_of_each(visits.mark, ~np.isnan(height.value) * 1.0)[visits.mark]
    is_first = first == np.arange(len(visits))
    ids = bolts.rows["benchmark_id"].to_numpy()[visits.mark]
    return pd.DataFrame(
        {
            "benchmark_id": ids,
            "visit": np.arange(len(visits)) - np.searchsorted(ids, ids) + 1,
            "campaign_number": visits.campaign + 1,
            "year": visits.year,
            "height_m": height.value / MM_PER_M,
            "height_sd_m": height.sd / MM_PER_M,
            "shift_mm": height.value - height.value[first],
            "shift_sd_mm": np.where(is_first, np.nan, np.hypot(height.sd, height.sd[first])),
            "jump_mm": movement.jump.value,
            "jump_sd_mm": movement.jump.sd,
            "is_earlier_bolt": (bolts.rows["is_replaced"] | ~bolts.rows["is_latest"]).to_numpy()[visits.mark],
        }
    )


def _marks(bolts: Bolts, movement: Movement, series: pd.DataFrame, held: Booleans) -> pd.DataFrame:
    visits, jump, rate = bolts.visits, movement.jump, movement.rate
    largest = best_of_each(visits.mark, np.nan_to_num(np.abs(jump.value), nan=-1.0))
    jumps = np.bincount(visits.mark, ~np.isnan(jump.value)).astype(int)
    last = best_of_each(visits.mark, np.where(series["shift_sd_mm"].notna(), visits.place, -1.0))
    is_faint = np.where(jumps > 0, np.abs(jump.value[largest]) < _CLEAR * jump.sd[largest], False)
    is_faint |= (movement.verdict == "moving") & (np.abs(rate.value) < _CLEAR * rate.sd)
    has_jumped = movement.verdict == "jumped"
    remark = np.select(
        [
            movement.doubt != "",
            is_faint & ((visits.count == 2) | ~has_jumped),
            has_jumped & (visits.count == 2),
            movement.may_be_either & has_jumped,
            movement.may_be_either,
        ],
        [movement.doubt, "local", "twice", "or-rate", "or-jump"],
        "",
    )
    figures = pd.DataFrame(
        {
            "rate_mm_per_year": rate.value,
            "rate_sd_mm_per_year": rate.sd,
            "local_rate_mm_per_year": movement.local_rate.value,
            "local_rate_sd_mm_per_year": movement.local_rate.sd,
            "shift_mm": series["shift_mm"].where(series["shift_sd_mm"].notna()).to_numpy()[last],
            "shift_sd_mm": series["shift_sd_mm"].to_numpy()[last],
            "jump_mm": jump.value[largest],
            "jump_sd_mm": jump.sd[largest],
            "jump_after_year": np.where(jumps > 0, visits.year[largest - 1], np.nan),
            "jump_before_year": np.where(jumps > 0, visits.year[largest], np.nan),
        }
    )
    is_gone = bolts.rows["is_replaced"].to_numpy()
    figures.loc[is_gone] = np.nan
    rows = figures.assign(
        benchmark_id=bolts.rows["benchmark_id"],
        verdict=np.where(is_gone, "unchecked", movement.verdict),
        jumps=jumps * ~is_gone,
        is_creeping=movement.is_creeping & ~is_gone,
        is_datum=movement.is_datum,
        is_held=held,
        part=pd.Series(movement.group + 1, dtype="Int64").where(movement.group >= 0),
        campaigns=pd.Series(visits.campaign).groupby(visits.mark).nunique() * ~is_gone,
        doubt=pd.Series(np.where(is_gone, "replaced", movement.doubt)).replace("", None),
        remark=pd.Series(np.where(is_gone, "replaced", remark)).map(_REMARKS),
    )
    return rows[bolts.rows["is_latest"]].reset_index(drop=True)


def _events(bolts: Bolts, campaigns: pd.DataFrame, movement: Movement, series: pd.DataFrame) -> pd.DataFrame:
    """A move before each visit at which a mark is not where it was: after a jump, and every time if it creeps."""
    visits = bolts.visits
    has_moved = movement.is_creeping[visits.mark] | ~np.isnan(movement.jump.value)
    at = np.flatnonzero(has_moved & (visits.place > 0) & (movement.doubt == "")[visits.mark])
    first_seen = np.full(len(visits), np.inf)
    np.minimum.at(first_seen, np.r_[visits.start, visits.end], np.tile(visits.observed_in, 2))
    names = campaigns["campaign"].to_numpy()[visits.campaign]

    def reason(visit: int) -> str:
        jump, rate, mark = movement.jump, movement.rate, visits.mark[visit]
        if not np.isnan(jump.value[visit]):
            what = f"a shift of {jump.value[visit]:+.1f} ± {jump.sd[visit]:.1f} mm"
        elif abs(rate.value[mark]) >= _CLEAR * rate.sd[mark]:
            what = f"a rate of {rate.value[mark]:+.2f} ± {rate.sd[mark]:.2f} mm/yr"
        else:
            what = "steady movement against its neighbours"
        return f"Levelling shows {what} between the campaigns {names[visit - 1]} and {names[visit]}"

    return series.loc[at, ["benchmark_id", "visit"]].assign(
        date=latest_day(first_seen[at]),
        reason=pd.Series([reason(visit) for visit in at.tolist()], index=at, dtype=object),
        is_recorded=bolts.setting[at] != bolts.setting[at - 1],
    )
