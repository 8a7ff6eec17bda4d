"""Levelling: small networks, rejected lines, and a region whose land rises."""

from functools import partial
from itertools import combinations, pairwise

import numpy as np
import pandas as pd

from support.honesty import Chain, Coverage

S0_M = 0.00112
_KM_PER_DEGREE = 111.2
_SIDE = 5
_CAMPAIGNS = (1935, 1975, 2015)


def sections(rng, pairs, height, km):
    """Noisy differences between points whose true heights are in the Series ``height``."""
    start, end = map(list, zip(*pairs, strict=True))
    dh = height[end].to_numpy() - height[start].to_numpy() + rng.normal(0, S0_M * np.sqrt(km), len(start))
    return pd.DataFrame({"from": start, "to": end, "dh_m": dh.round(6), "distance_km": km})


def load(registry, network, observations, control):
    registry.load("observations", observations.to_csv(index=False), network=network)
    registry.load("control", control.to_csv(index=False), network=network)


def errors_of(
    registry, run, truth, column="height_m", sd="height_sd_m", where="NOT is_fixed AND height_m IS NOT NULL"
):
    rows = registry.frame(f"SELECT * FROM analysis.run_height WHERE run_id = %s AND {where}", run["run_id"])
    return rows[column].to_numpy() - truth[rows["benchmark"]].to_numpy(), rows[sd].to_numpy()


def _fixed(height, name):
    return pd.DataFrame({"benchmark": [name], "height_m": [height[name].round(6)]})


def small_pairs(names, dof):
    """A ring of five points, and diagonals for the other degrees of freedom."""
    ring = [(names[k], names[(k + 1) % 5]) for k in range(5)]
    return (
        ring
        + [pair for pair in combinations(names, 2) if pair not in ring and pair[::-1] not in ring][: dof - 1]
    )


def small_networks(registry, rng, trials):
    coverage = Coverage()
    for trial in range(trials):
        height = pd.Series(rng.uniform(10, 60, 5), [f"T{trial}P{k}" for k in range(5)])
        observed = sections(rng, small_pairs(height.index, (2, 3, 6)[trial % 3]), height, 2.0)
        load(registry, f"n{trial}", observed, _fixed(height, height.index[0]))
        coverage.add(*errors_of(registry, registry("adjust", "--network", f"n{trial}", "--reject"), height))
    return coverage


def rejected_lines(registry, rng, trials):
    """Each mesh has lines of eight sections, and a blunder of 40 to 100 mm in one section."""
    parts, heights = [], []
    for trial in range(trials):
        nodes = [f"T{trial}N{k}" for k in range(5)]
        lines = [[a, *(f"{a}-{b}-{k}" for k in range(7)), b] for a, b in combinations(nodes, 2)]
        names = nodes + [name for line in lines for name in line[1:-1]]
        heights.append(pd.Series(rng.uniform(10, 60, len(names)), names))
        pairs = [pair for line in lines for pair in pairwise(line)]
        parts.append(sections(rng, pairs, heights[-1], 1.5))
        parts[-1].loc[rng.integers(len(pairs)), "dh_m"] += rng.choice((-1, 1)) * rng.uniform(0.04, 0.1)
    control = pd.concat(_fixed(height, height.index[0]) for height in heights)
    load(registry, "net", pd.concat(parts).round(6), control)
    run, coverage = registry("adjust", "--network", "net", "--three-step", "--reject"), Coverage()
    coverage.add(*errors_of(registry, run, pd.concat(heights), where="quality_class = 'F'"))
    return coverage


def waves(rng, rms, count=40):
    """A smooth random function of latitude and longitude: plane waves 300 to 1,500 km long."""
    number = 2 * np.pi / np.exp(rng.uniform(np.log(300), np.log(1500), count))
    direction, phase = rng.uniform(0, 2 * np.pi, (2, count))

    def at(latitude, longitude):
        north, east = (np.asarray(x)[..., None] * _KM_PER_DEGREE for x in (latitude, longitude / 2))
        along = north * np.cos(direction) + east * np.sin(direction)
        return rms * np.sqrt(2 / count) * np.cos(number * along + phase).sum(axis=-1)

    return at


def tilt_mm_per_year(latitude, longitude):
    return 3 + 0.4 * (latitude - 60) + 0.3 * (longitude - 12)


class Region:
    """A mesh of 25 marks, 100 km apart. Each line is levelled in two of three campaigns."""

    def __init__(self, registry, rng, name, rate):
        """``rate`` gives the true uplift at a position. The control value is of the year 1980."""
        row, column = np.divmod(np.arange(_SIDE**2), _SIDE)
        self.names = names = [f"{name}P{k}" for k in range(_SIDE**2)]
        self.marks = pd.DataFrame(
            {"latitude": 58.2 + 0.9 * row, "longitude": 8.4 + 1.8 * column}, names
        ).round(4)
        self.rate = pd.Series(rate(self.marks.latitude.to_numpy(), self.marks.longitude.to_numpy()), names)
        self.in_2000 = pd.Series(rng.uniform(10, 60, len(names)), names)
        pairs = [(names[k], names[k + 1]) for k in np.flatnonzero(column < _SIDE - 1)]
        pairs += [(names[k], names[k + _SIDE]) for k in np.flatnonzero(row < _SIDE - 1)]
        skipped = rng.integers(3, size=len(pairs))
        observed = pd.concat(
            sections(rng, [pairs[k] for k in np.flatnonzero(skipped != n)], self.at(year), 100.0).assign(
                year=year, sd_m=10 * S0_M
            )
            for n, year in enumerate(_CAMPAIGNS)
        )
        registry.load("benchmarks", self.marks.rename_axis("benchmark").to_csv())
        load(registry, name, observed, _fixed(self.at(1980), rng.choice(names)).assign(epoch=1980))

    def at(self, year):
        return self.in_2000 + self.rate * (year - 2000) / 1000


def import_rates(registry, name, rate, *options):
    latitude, longitude = (x.ravel() for x in np.meshgrid(np.arange(57, 63.1, 0.25), np.arange(7, 17.1, 0.5)))
    nodes = pd.DataFrame({"latitude": latitude, "longitude": longitude, "value": rate(latitude, longitude)})
    file = registry.file("rates.xyz", nodes.round(5).to_csv(index=False))
    return registry("import", "grid", file, "--name", name, "--kind", "uplift", "--unit", "mm/yr", *options)


def _at_epoch(registry, run, system, epoch, truth):
    registry("publish", run["run_id"], "--system", system, "--release", "1")
    rows = registry.frame(
        "SELECT moved.* FROM api.height, api.height_at(height_system, benchmark, %s) AS moved "
        "WHERE height.height_system = %s",
        *(epoch, system),
    )
    return rows["height_m"].to_numpy() - truth[rows["benchmark"]].to_numpy(), rows["height_sd_m"].to_numpy()


def with_imported_grid(registry, rng, trials, later_epoch=None):
    """The grid lacks the waves, and states their size."""
    coverage = Coverage()
    import_rates(registry, "tilt", tilt_mm_per_year, "--sd-mm-per-year", 0.15)
    for trial in range(trials):
        error, name = waves(rng, 0.15), f"T{trial}"
        region = Region(registry, rng, name, lambda *at, error=error: tilt_mm_per_year(*at) + error(*at))
        run = registry("adjust", "--network", name, "--uplift", "tilt", "--epoch", 2000)
        if later_epoch:
            coverage.add(*_at_epoch(registry, run, name, later_epoch, region.at(later_epoch)))
        else:
            coverage.add(*errors_of(registry, run, region.in_2000))
    return coverage


def kinematic(registry, rng, trials, of):
    """The waves are of any size from 0.3 to 1.5 mm a year. Three marks have an observed rate."""
    coverage = Coverage()
    for trial in range(trials):
        signal, name = waves(rng, rng.uniform(0.3, 1.5)), f"T{trial}"
        region = Region(registry, rng, name, lambda *at, signal=signal: tilt_mm_per_year(*at) + signal(*at))
        chosen = rng.choice(region.names, 3, replace=False)
        stations = region.marks.loc[chosen].assign(
            rate_mm_per_year=region.rate[chosen] + rng.normal(0, 0.2, 3),
            sd_mm_per_year=0.2,
            rate_type="levelled",
        )
        registry.load("uplift-rates", stations.round(4).rename_axis("station").to_csv(), "--network", name)
        run = registry("adjust-kinematic", "--network", name, "--epoch", 2000, "--name", name)
        if of == "rates":
            error, sd = errors_of(
                registry, run, region.rate, "velocity_mm_per_year", "velocity_sd_mm_per_year"
            )
            coverage.add(error / 1000, sd / 1000)
            continue
        if of == "heights on the grid":
            run = registry("adjust", "--network", name, "--uplift", name, "--epoch", 2000)
            coverage.add(*errors_of(registry, run, region.in_2000))
        else:
            coverage.add(*_at_epoch(registry, run, name, 2050, region.at(2050)))
    return coverage


CHAINS = [
    Chain("`adjust --reject`, with 2, 3 or 6 degrees of freedom", small_networks, 300, is_cautious=True),
    Chain("Heights on a rejected line", rejected_lines, 200, is_cautious=True),
    Chain("`adjust --uplift`, with a grid that states its error", with_imported_grid, 120, is_cautious=True),
    Chain("The same, `api.height_at` 50 years on", partial(with_imported_grid, later_epoch=2050), 120, True),
    Chain("`adjust-kinematic`: the rates, per year", partial(kinematic, of="rates"), 120),
    Chain("The same, `api.height_at` 50 years on", partial(kinematic, of="later heights"), 120),
    Chain("`adjust-kinematic`, then `adjust --uplift`", partial(kinematic, of="heights on the grid"), 120),
]
