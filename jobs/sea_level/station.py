"""The result at one gauge."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from registry.adjustment.sea_level import SeaLevelFit
from registry.geodesy.uplift import MM_PER_M, decimal_year
from registry.running.job import Context

from .loading import Gauge, System
from .parameters import SeaLevelParameters
from .tying import Tied, series_in


@dataclass(frozen=True)
class Station:
    gauge: Gauge
    system: System | None
    tied: Tied
    reference: int
    period: tuple[int, int]
    trend_years: tuple[int, int]
    of_mean: SeaLevelFit | None
    """None where the years have no value."""
    of_trend: SeaLevelFit | None

    @classmethod
    def of(
        cls, context: Context, gauge: Gauge, system: System | None, parameters: SeaLevelParameters
    ) -> "Station":
        tied, spans = (
            Tied.of(context, gauge, system),
            (parameters.period, parameters.trend_years or parameters.period),
        )
        series = {years: series_in(gauge, years) for years in spans}
        reference = tied.reference(series[parameters.period])
        fits = {years: tied.fit(own, years, reference) for years, own in series.items() if len(own.step)}
        return cls(gauge, system, tied, reference, *spans, fits.get(spans[0]), fits.get(spans[1]))

    @property
    def tie(self) -> pd.Series:
        return self.tied.ties.iloc[self.reference]

    @property
    def _mean_m(self) -> float:
        """In the heights of ``tied``."""
        return self.of_mean.mean_m.value if self.of_mean else np.nan

    @cached_property
    def row(self) -> dict[str, Any]:
        """That of ``run_sea_level``."""
        is_tied = len(self.gauge.ties) > 0
        return {
            "gauge_id": self.gauge.gauge_id,
            "gauge": self.gauge.name,
            **self._mean_columns(is_tied),
            **self._trend_columns(),
            "coverage": self.of_mean.coverage if self.of_mean else 0.0,
            "trend_coverage": self.of_trend.coverage if self.of_trend else 0.0,
            **dict(zip(("first_year", "last_year"), self.period, strict=True)),
            **dict(zip(("trend_first_year", "trend_last_year"), self.trend_years, strict=True)),
            "series": self.of_mean and ("annual" if self.of_mean.series.per_year == 1 else "monthly"),
            "benchmark_id": self.tie["benchmark_id"] if is_tied else np.nan,
            "tied_on": self.tie["date"],
            "latitude": self.gauge.latitude,
            "longitude": self.gauge.longitude,
            "no_mean_because": self._why_no_mean(),
        }

    def _mean_columns(self, is_tied: bool) -> dict[str, float]:
        tied, height = self.tied, len(self.tied.ties) + self.reference
        below_m = tied.values[height] - self._mean_m
        found = dict.fromkeys(("mean_m", "mean_sd_m", "benchmark_above_mean_sd_m", "uplift_m"), np.nan)
        found["benchmark_above_mean_m"] = below_m if is_tied else np.nan
        found["mean_above_zero_m"] = self.tie["zero_below_m"] - below_m
        if self.of_mean is None or np.isnan(below_m) or not is_tied:
            return found
        mean = self.of_mean.mean_m
        terms = tied.terms(self.of_mean, mean.coefficients)
        found["benchmark_above_mean_sd_m"] = np.hypot(mean.sd, tied.sd(terms - np.eye(len(terms))[height]))
        if self.system and tied.zeros.group[self.reference] < 0:
            years = self.of_mean.middle - (self.system.definition.epoch or np.nan)
            found["mean_m"] = tied.scale * mean.value
            found["mean_sd_m"] = np.hypot(mean.sd, tied.sd_in_system(terms))
            found["uplift_m"] = self.tie["velocity_mm_per_year"] * years / MM_PER_M
        return found

    def _trend_columns(self) -> dict[str, float]:
        rate = sd = np.nan
        if self.of_trend:
            trend = self.of_trend.trend_m_per_year
            rate, sd = (
                trend.value,
                np.hypot(trend.sd, self.tied.sd(self.tied.terms(self.of_trend, trend.coefficients))),
            )
        return {"trend_mm_per_year": MM_PER_M * rate, "trend_sd_mm_per_year": MM_PER_M * sd}

    def _why_no_mean(self) -> str | None:
        tie = self.tie
        if self.of_mean is None:
            return "it has no values in the period"
        if np.isnan(self._mean_m):
            return "its values cover too little of the period, or too few of the seasons"
        if self.gauge.ties.empty:
            return "it is tied to no benchmark"
        if self.system is None:
            return "the run has no height system"
        if self.tied.zeros.group[self.reference] < 0:
            return None
        if tie["setting"] and pd.isna(tie["date"]):
            return f"its tie has no date, and may be from before {tie['benchmark']} was {tie['ended_by']}"
        if tie["setting"]:
            return f"its tie is from before {tie['benchmark']} was {tie['ended_by']}"
        if not np.isnan(tie["height_m"]):
            return "a dynamic height needs the gauge's position"
        return f"{tie['benchmark']} has no height in {self.system.name}"

    def level_rows(self) -> list[dict[str, Any]]:
        tied, levels, rows = self.tied, self.gauge.levels, []
        for level, above_m, year in zip(
            levels["level"], levels["above_zero_m"], decimal_year(levels["date"]), strict=True
        ):
            tie = tied.in_force(year)
            terms, group = tied.zeros.terms[tie], tied.zeros.group[tie]
            height_m = terms @ tied.values + above_m
            rows.append(
                {
                    "gauge_id": self.gauge.gauge_id,
                    "level": level,
                    "height_m": tied.scale * height_m if group < 0 else np.nan,
                    "height_sd_m": tied.sd_in_system(terms) if group < 0 else np.nan,
                    "above_mean_m": height_m - self._mean_m
                    if group == tied.zeros.group[self.reference]
                    else np.nan,
                }
            )
        return rows

    def year_rows(self) -> pd.DataFrame | None:
        if (fit := self.of_trend) is None:
            return None
        series, rate = fit.series, np.nan_to_num(fit.trend_m_per_year.value)
        line_m = np.nan_to_num(fit.mean_m.value - self._mean_m) + rate * (series.year - fit.middle)
        values = pd.DataFrame({"above_mean_m": line_m + fit.residual_m, "trend_line_m": line_m})
        years = values.groupby(pd.Index(series.step // series.per_year, name="year"))
        rows = years.mean().assign(months=years.size() * 12 // series.per_year, gauge_id=self.gauge.gauge_id)
        return rows.reset_index()

    def tests(self) -> dict[str, Any]:
        """What the run's findings are made from."""
        fits = list(dict.fromkeys(fit for fit in (self.of_trend, self.of_mean) if fit))
        outliers = {
            f"{step // 12}-{step % 12 + 1:02}" if fit.series.per_year == 12 else str(step)
            for fit in fits
            for step in fit.series.step[fit.outliers()]
        }
        year, step = next(filter(None, (fit.step() for fit in fits)), (None, None))
        return {
            "outliers": sorted(outliers),
            "step": step and {"year": year, "step_m": step.value, "step_sd_m": step.sd},
            "calendar_months": self.of_mean.months_seen if self.of_mean else 0,
            "rests_on_doubt": [*self.tied.held["benchmark"][self.tied.held["is_in_doubt"].astype(bool)]],
        }

    @property
    def unmeasured_steps(self) -> int:
        """How many changes of the zero within the years nothing has measured."""
        groups = {
            group
            for fit in (self.of_mean, self.of_trend)
            if fit
            for group in self.tied.zeros.group[self.tied.shares(fit.series).any(axis=0)]
        }
        return max(len(groups) - 1, 0)
