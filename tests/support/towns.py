"""Synthetic towns that are levelled again and again, with known movement."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from registry.adjustment.movement.figures import analyse_movement
from registry.adjustment.movement.visits import Visits
from registry.geodesy.uplift import decimal_year
from registry.simulation.lattices import line_grid

S0_MM = 1.12


@dataclass
class Town:
    """Streets between `side` × `side` junctions. Change the arrays, and then ask for the levelling."""

    benchmarks: pd.DataFrame
    height_mm: np.ndarray
    start: np.ndarray
    end: np.ndarray
    distance_m: np.ndarray
    campaign: np.ndarray
    date: np.ndarray
    error_mm: np.ndarray
    rate: np.ndarray
    jump_mm: np.ndarray = field(repr=False)
    """Marks × campaigns: the jump just before each."""

    @classmethod
    def of(cls, seed, side=5, campaigns=5, sections=1, days=1, every_days=730):
        lattice, random = line_grid(side, sections=sections, seed=seed), np.random.default_rng([seed, 1])
        count, marks = len(lattice.start), len(lattice.truth)
        campaign = np.repeat(np.arange(campaigns), count)
        day = np.tile(np.argsort(np.argsort(lattice.start)) * days // count, campaigns)
        distance_m = np.tile(random.uniform(150, 600, count).round(), campaigns)
        place = lattice.benchmarks[["latitude", "longitude"]]
        shrunk = (place.mean() + 0.14 * (place - place.mean())).round(7)
        return cls(
            lattice.benchmarks.assign(**dict(shrunk.items())),
            100 * (lattice.truth["height_m"].to_numpy() - 400).round(2),
            np.tile(lattice.start, campaigns),
            np.tile(lattice.end, campaigns),
            distance_m,
            campaign,
            np.datetime64("2004-05-10") + every_days * campaign + day,
            random.normal(0, S0_MM * np.sqrt(distance_m / 1000)),
            np.zeros(marks),
            np.zeros((marks, campaigns)),
        )

    @property
    def names(self):
        return self.benchmarks["benchmark"].to_numpy()

    def only(self, kept):
        rows = ("start", "end", "distance_m", "campaign", "date", "error_mm")
        return replace(self, **{name: getattr(self, name)[kept] for name in rows})

    def true_mm(self, mark, campaign, year):
        return (
            self.height_mm[mark]
            + self.rate[mark] * (year - 2004)
            + self.jump_mm.cumsum(axis=1)[mark, campaign]
        )

    @property
    def dh_mm(self):
        start, end = (
            self.true_mm(mark, self.campaign, decimal_year(self.date)) for mark in (self.start, self.end)
        )
        return end - start + self.error_mm

    @property
    def visits(self):
        return Visits.of(np.stack([self.start, self.end]), self.campaign, decimal_year(self.date))

    def analysed(self, held=()):
        is_held = np.isin(np.arange(len(self.rate)), held)
        return analyse_movement(self.visits, self.dh_mm, S0_MM * np.sqrt(self.distance_m / 1000), is_held)

    @property
    def observations(self):
        ends = {"from": self.names[self.start], "to": self.names[self.end]}
        values = {"dh_m": (self.dh_mm / 1000).round(5), "distance_m": self.distance_m}
        return pd.DataFrame({**ends, **values, "date": self.date.astype(str)})
