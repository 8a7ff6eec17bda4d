"""A gauge's series brought onto one zero, and the errors that its ties and their heights bring."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from registry.adjustment.sea_level import SeaLevelFit, Series
from registry.arrays import Floats
from registry.geodesy.gauge_zeros import Zeros, joined_zeros, shares_in_force
from registry.geodesy.gravity import normal_gravity_mgal
from registry.running.covariance import covariance_of
from registry.running.job import Context

from .loading import Gauge, System

# The columns of a gauge with no tie, whose zero is then its own benchmark.
_NO_TIE = {"zero_below_m": 0.0, "sd_m": 0.0, "is_same_zero": False, "benchmark_id": 0, "setting": 0}


def series_in(gauge: Gauge, years: tuple[int, int]) -> Series:
    """The monthly means, unless annual ones, given or made from whole years of months, cover more of the years."""
    rows = gauge.means[gauge.means["year"].between(*years) & ~gauge.means["is_doubtful"].astype(bool)]
    monthly, given = rows[rows["month"].notna()], rows[rows["month"].isna()]
    of_months = monthly.groupby("year")["level_m"]
    annual = (
        of_months.mean()[of_months.size() == 12]
        .combine_first(given.set_index("year")["level_m"])
        .sort_index()
    )
    # PSMSL gives an annual mean for a year of eleven months.
    if 11 * len(annual) > len(monthly):
        return Series(annual.index.to_numpy(int), 1, annual.to_numpy(float))
    step = (12 * monthly["year"] + monthly["month"] - 1).to_numpy(int)
    return Series(step, 12, monthly["level_m"].to_numpy(float))


@dataclass(frozen=True)
class Tied:
    """Heights here are in levelled metres, and that of a benchmark with none is 0."""

    ties: pd.DataFrame
    zeros: Zeros
    scale: float
    """What a levelled metre is in the system."""
    values: Floats
    """What ``zeros.terms`` multiply."""
    covariances: tuple[Floats, ...]
    """Theirs. Where the heights' correlation is unknown there is one for each extreme."""

    @classmethod
    def of(cls, context: Context, gauge: Gauge, system: System | None) -> "Tied":
        ties = gauge.ties if len(gauge.ties) else gauge.ties.reindex([0]).assign(**_NO_TIE)
        scale = 1.0
        if system and system.definition.height_type == "dynamic":
            scale = float(normal_gravity_mgal(gauge.latitude) / normal_gravity_mgal(45.0))
        height_m = ties["height_m"].to_numpy(float) / scale
        setting = ties.groupby(["benchmark_id", "setting"]).ngroup().to_numpy()
        zeros = joined_zeros(setting, ties["is_same_zero"].to_numpy(bool), ~np.isnan(height_m))
        held = np.unique(zeros.root[zeros.group < 0])
        sd_m = np.zeros(len(ties))
        sd_m[held] = np.nan_to_num(ties["height_sd_m"].to_numpy(float)[held])
        covariances = [np.diag(np.concatenate([ties["sd_m"], sd_m]) ** 2)]
        if len(held) > 1:
            runs, origins = (ties[name].to_numpy()[held].astype(int) for name in ("held_run_id", "origin_id"))
            found, own = covariance_of(context.connection, runs, origins), covariances.pop()
            for of_heights in (found.independent, found.correlated):
                own[np.ix_(len(ties) + held, len(ties) + held)] = of_heights
                covariances.append(own.copy())
        values = np.concatenate([ties["zero_below_m"], np.nan_to_num(height_m)])
        return cls(ties, zeros, scale, values, tuple(covariances))

    @property
    def held(self) -> pd.DataFrame:
        """The ties whose published heights are used."""
        return self.ties.iloc[np.unique(self.zeros.root[self.zeros.group < 0])]

    def shares(self, series: Series) -> Floats:
        day = 1 / 365.25
        tied_from = self.ties["year"].to_numpy(float) - day / 2
        # A month is a twelfth of a year here, so its first day may miss its start by two days.
        nearest = np.round(tied_from * 12) / 12
        tied_from = np.where(pd.DatetimeIndex(self.ties["date"]).day == 1, nearest, tied_from)
        return shares_in_force(tied_from, series.step / series.per_year, (series.step + 1) / series.per_year)

    def in_force(self, year: float) -> int:
        """The tie of a day. No day stands for the first."""
        return int((self.ties["year"].to_numpy(float)[1:] <= year).sum())

    def reference(self, series: Series) -> int:
        """The tie that results are reckoned from: one with a height if any reaches the series, or else the best."""
        if not len(series.step):
            return int(self.zeros.root[-1])
        months, group = self.shares(series).sum(axis=0), self.zeros.group
        best = -1 if months[group < 0].sum() else max(group[::-1], key=lambda own: months[group == own].sum())
        return int(self.zeros.root[(group == best) & (months > 0)].max())

    def fit(self, series: Series, years: tuple[int, int], reference: int) -> SeaLevelFit:
        shares, group = self.shares(series), self.zeros.group
        others = np.setdiff1d(group, group[reference])
        on_one_zero = Series(
            series.step, series.per_year, series.level_m + shares @ self.zeros.terms @ self.values
        )
        return SeaLevelFit(on_one_zero, *years, shares @ (group[:, None] == others))

    def terms(self, fit: SeaLevelFit, coefficients: Floats) -> Floats:
        """How an estimate follows each tie and each height."""
        return np.asarray(coefficients @ self.shares(fit.series) @ self.zeros.terms)

    def sd(self, terms: Floats) -> float:
        return float(np.sqrt(np.max([np.abs(terms @ own @ terms) for own in self.covariances])))

    def sd_in_system(self, terms: Floats) -> float:
        """Unknown if it rests on a height whose error is."""
        rests_on = np.abs(terms[len(self.ties) :]) > 1e-9
        return np.nan if self.ties["height_sd_m"][rests_on].isna().any() else self.sd(terms)
