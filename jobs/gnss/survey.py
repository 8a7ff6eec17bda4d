"""A network's GNSS observations as of a run's revision: in one frame, weighted, and checked for a datum."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from registry.adjustment.gnss import KINDS, GnssNetwork
from registry.arrays import Booleans, Floats, Integers
from registry.db.names import find_network
from registry.errors import RegistryError
from registry.geodesy.frame_names import frame_key, is_etrs89, split_epoch, with_epoch
from registry.running.job import Context
from registry.wording import counted, listing

from .campaign import weighted_campaign
from .frame_steps import SAME_EPOCH_YEARS
from .frames import Frames
from .moved_marks import part_settings
from .parameters import Parameters
from .points import Points
from .rtk import rtk_measurements
from .vectors import placed_by_vectors, reduce_vectors

_ROWS = """
SELECT * FROM core.{0}
WHERE network_id = %(network)s AND core.held_at(created_revision, closed_revision, %(revision)s) ORDER BY {0}_id
"""
_PARTS_LISTED = 10


@dataclass(frozen=True)
class Survey:
    points: Points
    frames: Frames
    frame: str | None
    """None where no observation states one."""
    network: GnssNetwork
    observations: pd.DataFrame
    """In the network's order: `kind`, `observation_id`, `from_id`, `to_id`, `date`, `registrations` and `frame`."""
    days: NDArray[np.datetime64]
    is_modelled: Booleans
    """The baselines that have no standard error of their own."""
    held_campaign: pd.DataFrame
    """The rows of ``gnss_height`` that are held."""
    tilts_m: Floats | None = None
    """From ``reduce_vectors``, where there are vectors."""

    def day_names(self, days: Integers) -> str:
        return listing(np.datetime_as_string(self.days[days], "D"))


def load_survey(context: Context, parameters: Parameters) -> Survey:
    name = parameters.network
    context.depends_on(f"network:{name}")
    number = find_network(context.connection, name, context.revision)
    baselines, heights = (
        context.read(_ROWS.format(table), network=number) for table in ("gnss_baseline", "gnss_height")
    )
    is_alone = baselines.empty and not (heights["method"] == "rtk").any()
    if is_alone and (heights.empty or not parameters.weighted_campaign):
        raise RegistryError(
            f"The network {name!r} has no GNSS baselines and no RTK heights. "
            "Import them with registry import gnss-baselines and gnss-heights. "
            "Campaign heights alone need --weighted-campaign."
        )
    if parameters.is_corrected:
        part_settings(context, baselines, heights)
    points = Points.load(context, baselines["from_id"], baselines["to_id"], heights["benchmark_id"])
    vectors = (
        placed_by_vectors(context, points, baselines, heights) if baselines["dx_m"].notna().any() else None
    )
    points = vectors.points if vectors else points
    frames = Frames(context, points, parameters.velocity, with_proj=parameters.is_corrected)
    frame = _choose_frame(frames, parameters, baselines["frame"], heights["frame"])
    if frame is not None:
        _fill_frames(context, frame, baselines, heights)
        stated = pd.concat([heights["frame"], baselines["frame"]]).dropna().unique()
        frame = _with_common_epoch(context, parameters, frames, frame, [*map(frames.spelled, stated)])
    tilts_m = reduce_vectors(context, vectors, frames, baselines, frame) if vectors else None
    if frame is not None:
        _transform(frames, points, frame, baselines, heights)

    is_campaign = heights["method"] == "campaign"
    held = heights[is_campaign & (not parameters.weighted_campaign)]
    campaigns = held.drop_duplicates(["benchmark_id", "frame"])["benchmark_id"]
    if len(again := campaigns[campaigns.duplicated()]):
        raise RegistryError(
            f"{points.names(points.numbers(again))} cannot be held at the heights of several campaigns. "
            "Weight them with --weighted-campaign, or retire all but one."
        )
    campaign = weighted_campaign(points, heights[is_campaign & parameters.weighted_campaign])
    fixed_m = np.full(len(points), np.nan)
    fixed_m[points.numbers(held["benchmark_id"])] = held["ellipsoidal_height_m"]
    rtk = rtk_measurements(context, points, heights[heights["method"] == "rtk"], parameters.rtk_sd_m)
    day, days = pd.factorize(rtk["date"].where(np.full(len(rtk), parameters.daily_bias)), sort=True)
    if parameters.daily_bias and (day < 0).any():
        context.warn(f"{(day < 0).sum()} RTK measurements have no date, and are taken to have no bias.")
    dh_m, distance_m = baselines["dh_m"].to_numpy(), baselines["distance_m"].to_numpy()
    modelled_m = parameters.baseline_errors.sd_m(distance_m, dh_m)
    network = GnssNetwork(
        fixed_m=fixed_m,
        baseline_start=points.numbers(baselines["from_id"]),
        baseline_end=points.numbers(baselines["to_id"]),
        baseline_dh_m=dh_m,
        baseline_distance_m=distance_m,
        baseline_sd_m=np.where(baselines["sd_m"].isna(), modelled_m, baselines["sd_m"]),
        rtk_point=rtk["point"].to_numpy(),
        rtk_day=day,
        rtk_height_m=rtk["height_m"].to_numpy(),
        rtk_sd_m=rtk["sd_m"].to_numpy(),
        campaign_point=campaign["point"].to_numpy(),
        campaign_height_m=campaign["ellipsoidal_height_m"].to_numpy(),
        campaign_sd_m=campaign["sd_m"].to_numpy(),
    )
    observations = pd.DataFrame(
        {
            "kind": np.array(KINDS, dtype=object)[network.kind],
            "observation_id": np.r_[
                baselines["gnss_baseline_id"], rtk["observation_id"], campaign["gnss_height_id"]
            ],
            "from_id": np.r_[baselines["from_id"], np.full(len(rtk) + len(campaign), np.nan)],
            "to_id": points.benchmark_id[network.differences.end],
            "date": np.concatenate([baselines["date"], rtk["date"], campaign["date"]]),
            "registrations": np.r_[
                np.full(len(baselines), np.nan), rtk["registrations"], np.full(len(campaign), np.nan)
            ],
            "frame": np.r_[
                baselines["frame"],
                heights.set_index("gnss_height_id")["frame"][rtk["observation_id"]],
                campaign["frame"],
            ],
        }
    )
    is_modelled = baselines["sd_m"].isna().to_numpy()
    survey = Survey(points, frames, frame, network, observations, days.to_numpy(), is_modelled, held, tilts_m)
    _check_datum(survey)
    return survey


def _choose_frame(
    frames: Frames, parameters: Parameters, of_baselines: pd.Series, of_heights: pd.Series
) -> str | None:
    """A baseline that states no frame is in that of the others. A height that states none is in doubt."""
    stated = Counter(map(frames.spelled, pd.concat([of_heights, of_baselines]).dropna()))
    in_frames = listing(f"{count} in {frame}" for frame, count in stated.items())
    if stated and (unstated := of_heights.isna().sum()):
        raise RegistryError(
            f"The network {parameters.network!r} mixes frames: "
            f"{counted(unstated, 'height states', 'heights state')} none, beside observations that do ({in_frames}). "
            "Give each its frame with registry amend gnss-height ID --set frame=NAME, or "
            "import the file into a new network with --frame."
        )
    if parameters.frame is not None:
        if not stated:
            raise RegistryError(
                f"The heights of {parameters.network!r} state no frame, so they cannot be brought to "
                f"{parameters.frame}. Import them into a new network with --frame."
            )
        return frames.spelled(parameters.frame)
    if len(stated) > 1:
        raise RegistryError(
            f"The network {parameters.network!r} mixes frames: its observations are {in_frames}. "
            "Choose one with --frame NAME, and the others are transformed to it."
        )
    return next(iter(stated), None)


def _with_common_epoch(
    context: Context, parameters: Parameters, frames: Frames, target: str, stated: list[str]
) -> str:
    """A frame that is named with no epoch leaves each observation at its own."""
    bridges = [bridge for source in stated if (bridge := frames.bridge(source, target))]
    names = {
        split_epoch(start)[0] for start, change, _ in bridges if not change.pipeline and is_etrs89(start)
    }
    if frame_key(split_epoch(target)[0]) == "etrs89" and len({*map(frame_key, names)} - {"etrs89"}) > 1:
        raise RegistryError(
            f"{listing(sorted(names))} differ by up to centimetres, though all are ETRS89. Name one with --frame."
        )
    epochs = [epoch for start, _, _ in bridges if (epoch := frames.epoch_of(start))]
    if frames.epoch_of(target) is not None or not epochs:
        return target
    if len(epochs) == len(stated) and max(epochs) - min(epochs) <= SAME_EPOCH_YEARS:
        return with_epoch(target, (max(epochs) + min(epochs)) / 2)
    if parameters.velocity:
        raise RegistryError(f"--velocity needs the epoch to bring the heights to: --frame {target}@YEAR.")
    span = listing(sorted({f"{epoch:.1f}" for epoch in epochs}), 10) + ", and some state none" * (
        len(epochs) < len(stated)
    )
    context.warn(
        f"The observations are of the epochs {span}. Each stays at its own, so what the land has risen or sunk between "
        f"them is left in the heights. To take it out, give --frame {target}@YEAR --velocity GRID."
    )
    return target


def _fill_frames(context: Context, target: str, baselines: pd.DataFrame, heights: pd.DataFrame) -> None:
    own, unstated = heights["frame"].dropna().unique(), baselines["frame"].isna().sum()
    if len(own) == 1:
        baselines["frame"] = baselines["frame"].fillna(own[0])
    elif unstated:
        context.warn(
            f"{counted(unstated, 'baseline states', 'baselines state')} no frame, so {target} is assumed."
        )


def _transform(
    frames: Frames, points: Points, target: str, baselines: pd.DataFrame, heights: pd.DataFrame
) -> None:
    """Bring the two tables to the target frame, in place."""
    at, start, end = (
        points.numbers(ids) for ids in (heights["benchmark_id"], baselines["from_id"], baselines["to_id"])
    )
    for stated in pd.concat([heights["frame"], baselines["frame"]]).dropna().unique():
        source = frames.spelled(stated)
        if source == target:
            continue
        height, baseline = (heights["frame"] == stated).to_numpy(), (baselines["frame"] == stated).to_numpy()
        needed = np.isin(np.arange(len(points)), np.r_[at[height], start[baseline], end[baseline]])
        # The change is linear in the height, by the transformation's scale.
        at_zero_m, at_one_km_m = (
            frames.change_m(source, target, np.full(len(points), height_m), needed)
            for height_m in (0.0, 1000.0)
        )
        stretch = 1 + (at_one_km_m - at_zero_m) / 1000
        height_m, dh_m = heights["ellipsoidal_height_m"], baselines["dh_m"]
        heights["ellipsoidal_height_m"] = height_m.mask(height, height_m * stretch[at] + at_zero_m[at])
        baselines["dh_m"] = dh_m.mask(baseline, dh_m * stretch[end] + at_zero_m[end] - at_zero_m[start])


def _check_datum(survey: Survey) -> None:
    parts = survey.network.loose_parts()
    causes = [
        f"The RTK bias of {survey.day_names(days)} cannot be separated from the heights of "
        f"{survey.points.names(points)}: nothing else ties these points to a campaign point. Add a baseline, or a "
        "measurement from such a day on a point that is tied; or pass --no-daily-bias."
        if len(days)
        else f"No campaign height or RTK height reaches {survey.points.names(points)}. Add one, or a baseline to "
        "the rest of the network."
        for points, days in parts[:_PARTS_LISTED]
    ]
    if len(parts) > _PARTS_LISTED:
        causes.append(f"Other loose parts of the network: {len(parts) - _PARTS_LISTED}.")
    if causes:
        raise RegistryError("\n".join(causes))
