"""Giving each setting of a mark a point of its own, so that old lines stay whole and say nothing of the mark today."""

from dataclasses import replace

import numpy as np
import pandas as pd

from registry.arrays import Integers
from registry.errors import RegistryError
from registry.geodesy.uplift import decimal_year
from registry.publishing.in_service import ended_copies
from registry.running.settings import Settings

from .survey import Survey

# A new version of a row with the same value, as after a merge or with another standard error, is no new value.
_AGES = """
SELECT own.row_id, min(old.created_revision) AS first_stored, min(old.created_revision) FILTER (
    WHERE coalesce(old.height_m, old.geopotential_gpu) = coalesce(own.height_m, own.geopotential_gpu)
) AS stored
FROM core.control AS own JOIN core.control AS old USING (network_id)
WHERE own.row_id = ANY (%(rows)s::bigint[]) AND old.row_id <= own.row_id AND (
    old.benchmark_id = own.benchmark_id
    OR old.benchmark_id IN (SELECT benchmark_id FROM core.name_change WHERE created_revision <= %(revision)s
        AND merged_into IS NOT NULL AND core.survivor(benchmark_id) = core.survivor(own.benchmark_id))
)
GROUP BY own.row_id
"""


def with_settings(survey: Survey, *, drop: bool) -> Survey:
    """``drop`` leaves out what was levelled before a mark moved."""
    context, ids = survey.context, survey.benchmark_id
    copies = ended_copies(context, survey.control)
    if (withdrawn := survey.control["benchmark_id"].isin(copies.index[copies["is_withdrawn"]])).any():
        context.warn(
            f"The control values of {survey.list_points(survey.control['point'][withdrawn].to_numpy())} are heights "
            "that were withdrawn, and are not held. Amend or retire them."
        )
        survey = replace(survey, control=survey.control[~withdrawn].reset_index(drop=True))
    settings = Settings.load(context, ids)
    if settings.ends.empty:
        return survey
    _check_dates(survey, settings)

    # A point is numbered as its benchmark, plus the count of benchmarks for each setting back in time.
    count, year, control = len(ids), survey.column("year"), survey.control
    start, end = (ends + count * settings.of_dates(ids[ends], year) for ends in (survey.start, survey.end))
    held = control["point"].to_numpy(int) + count * _settings_of_control(survey, settings, copies)

    kept = np.ones(len(year), dtype=bool)
    if drop:
        for ends in (start, end):
            kept &= settings.described(ids[ends % count], ends // count)["event"] != "moved"
    if not kept.any():
        raise RegistryError(f"Every observation of {survey.name!r} is from before one of its marks moved.")
    if not kept.all():
        context.warn(f"These observations are dropped, as a mark moved since:{survey.list_rows(~kept)}")
    used: Integers = np.unique(np.concatenate([start[kept], end[kept], held]))
    if len(gone := np.setdiff1d(np.arange(count), [*used, *survey.control["point"]])):
        context.warn(
            "These benchmarks get no height, since all their observations are from before a mark moved or was lost: "
            f"{survey.list_points(gone)}."
        )
    if (earlier := held >= count).any():
        context.warn(
            f"The control values of {survey.list_points(held[earlier] % count)} are from before the mark moved or was "
            "lost, and are held only for the levelling from before. If one is of the mark as it is now, say so: "
            "registry amend control BENCHMARK --set measured_on=DATE"
        )
    points = survey.points.iloc[used % count].reset_index(drop=True)
    label = settings.described(ids[used % count], used // count)["label"]
    return replace(
        survey,
        observations=survey.observations[kept].reset_index(drop=True),
        start=np.searchsorted(used, start[kept]),
        end=np.searchsorted(used, end[kept]),
        points=points.assign(is_earlier_mark=used >= count, label=label),
        control=control.assign(point=np.searchsorted(used, held)),
    )


def _settings_of_control(survey: Survey, settings: Settings, copies: pd.DataFrame) -> Integers:
    """By its date, or else by when the value was first stored. Where that is no evidence, the user must say."""
    control, ids = survey.control, survey.control["benchmark_id"].to_numpy(int)
    concerned = control["row_id"][np.isin(ids, settings.ends["benchmark_id"])].tolist()
    ages = survey.context.read(_AGES, rows=concerned).set_index("row_id").reindex(control["row_id"])
    copied = control["benchmark_id"].map(copies["revision"]).to_numpy(float)
    setting = settings.of_values(ids, np.fmin(ages["stored"].to_numpy(float), copied), ~np.isnan(copied))
    year, ends = decimal_year(control["measured_on"]), settings.ends
    has_moved = np.isin(ids, ends["benchmark_id"][ends["event"] != "destroyed"])
    is_new = (ages["stored"] > ages["first_stored"]).to_numpy() & np.isnan(copied)
    unclear = (
        has_moved
        & (setting > 0)
        & np.isnan(year)
        & (is_new | np.isin(ids, ends["benchmark_id"][ends["was_redated"].astype(bool)]))
    )
    if unclear.any():
        raise RegistryError(
            f"The control values of {survey.list_points(control['point'][unclear].to_numpy())} may be from before or "
            "after the mark moved. Give each a day on which it held: "
            "registry amend control BENCHMARK --network NAME --set measured_on=DATE --reason TEXT"
        )
    return np.where(np.isnan(year), setting, settings.of_dates(ids, year))


def _check_dates(survey: Survey, settings: Settings) -> None:
    ids, year = survey.benchmark_id, survey.column("year")
    undated = survey.touching(np.isin(ids, settings.ends["benchmark_id"])) & np.isnan(year)
    if undated.any():
        numbers, late = survey.observations["observation_id"].to_numpy()[undated], undated.copy()
        start, end = (
            settings.stored_before("observation", numbers, ids[ends[undated]])
            for ends in (survey.start, survey.end)
        )
        late[undated] = ~(start & end)
        if late.any():
            raise RegistryError(
                "These observations touch a benchmark that has moved or is lost, and have no year to tell whether "
                f"they were levelled before or after:{survey.list_rows(late)}"
            )
    same_year = settings.doubtful_dates(ids[survey.start], year) | settings.doubtful_dates(
        ids[survey.end], year
    )
    if (assumed := undated | same_year).any():
        survey.context.warn(
            "For want of a date, these observations are taken to be from before their mark moved or was lost. "
            f"If they are not, give them and the event their dates:{survey.list_rows(assumed)}"
        )
