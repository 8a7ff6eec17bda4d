"""What is followed through time is the bolt. A recorded move leaves it the same one, and a replacement does not."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from registry.adjustment.movement.visits import Visits
from registry.arrays import Integers
from registry.running.settings import Settings

from ..network.survey import Survey


@dataclass(frozen=True)
class Bolts:
    visits: Visits
    """Its marks are the bolts."""
    rows: pd.DataFrame
    """For each bolt: ``benchmark_id``, ``is_latest`` of those that were levelled, and ``is_replaced`` since."""
    setting: Integers
    """Of each visit, counted backwards from the present one."""

    @classmethod
    def of(cls, survey: Survey, campaign: Integers) -> "Bolts":
        year, ids = survey.column("year"), survey.benchmark_id[np.stack([survey.start, survey.end])]
        settings = Settings.load(survey.context, survey.benchmark_id)
        setting, age, is_replaced = np.zeros((3, *ids.shape), dtype=np.int64)
        if len(settings.ends):
            setting = np.stack([settings.of_dates(at, year) for at in ids])
            ends = settings.ends.sort_values(["benchmark_id", "setting"])
            own = pd.MultiIndex.from_frame(ends[["benchmark_id", "setting"]])
            place = own.get_indexer(pd.MultiIndex.from_arrays([ids.ravel(), setting.ravel()])).reshape(
                ids.shape
            )
            age, is_replaced = (
                np.append(counted.groupby(ends["benchmark_id"]).cumsum(), 0)[place]
                for counted in (ends["event"] != "moved", ends["event"] == "replaced")
            )
        keys = ids.astype(np.int64) * (age.max() + 1) + age.max() - age
        _, first, bolt = np.unique(keys.ravel(), return_index=True, return_inverse=True)
        visits = Visits.of(bolt.reshape(ids.shape), campaign, year, -setting)
        rows = pd.DataFrame(
            {"benchmark_id": ids.ravel()[first], "is_replaced": is_replaced.ravel()[first] > 0}
        )
        of_visit = np.zeros(len(visits), dtype=np.int64)
        of_visit[visits.start], of_visit[visits.end] = setting
        return cls(visits, rows.assign(is_latest=~rows["benchmark_id"].duplicated(keep="last")), of_visit)
