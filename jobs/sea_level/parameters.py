"""The parameters of ``sea-level``."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from registry.running.job import JobParameters

Year = Annotated[int, Field(ge=1700, le=2200)]


class SeaLevelParameters(JobParameters):
    system: str | None = None
    """The height system. Without one, the run gives only the trends and the benchmarks' heights above the sea."""
    first_year: Year
    """The first year of the period."""
    last_year: Year
    """Its last year, which counts whole."""
    trend_years: tuple[Year, Year] | None = None
    """The first and last year of the trend, which needs more years than a mean. By default the period's."""
    gauge: list[str] = Field(default_factory=list)
    """Only this gauge. May be repeated."""

    @property
    def period(self) -> tuple[int, int]:
        return self.first_year, self.last_year

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.first_year > self.last_year:
            raise ValueError(f"--first-year {self.first_year} is after --last-year {self.last_year}.")
        if self.trend_years and self.trend_years[0] > self.trend_years[1]:
            raise ValueError("--trend-years takes the first year before the last.")
        return self
