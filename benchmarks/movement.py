"""``movement`` on 2,000 marks in 20 campaigns beside a plain ``adjust``, and how often it is right in seeded towns."""

import resource
import sys
from pathlib import Path

import numpy as np
from measuring import median, print_table, scratch_registry

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support import town_trials as trials
from support.towns import Town

_KINDS = {
    "Nothing moves": trials.still,
    "A third creep": trials.a_third_creep,
    "A third jump": trials.a_third_jump,
    "A district of a third sinks": trials.a_district_sinks,
    "It drops at once": trials.a_district_drops,
    "A third creep, and two blunders": trials.blunders,
    "A third creep, and campaigns have gaps": trials.gaps,
    "A third creep, and the errors are misstated": trials.misstated,
    "One campaign is three times worse": trials.one_poor_campaign,
}
_SHAPES = {
    "5 campaigns": {"side": 6, "days": 20},
    "2 campaigns": {"side": 6, "days": 20, "campaigns": 2},
    "Four loops, 3 campaigns": {"side": 3, "sections": 2, "campaigns": 3},
    "Four loops, 2 campaigns": {"side": 3, "sections": 2, "campaigns": 2},
}


def _cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def cost(side: int, sections: int, share: float, times: int = 3) -> list[object]:
    """Of the marks that move, three in five creep and the others jump. Ten sections have a blunder."""
    town, random = Town.of(1, side, 20, sections, days=20, every_days=365), np.random.default_rng(0)
    movers = random.permutation(len(town.rate))[: round(share * len(town.rate))]
    creeping, jumping = np.split(movers, [3 * len(movers) // 5])
    town.rate[creeping] = random.uniform(-4, -0.5, len(creeping))
    town.jump_mm[jumping, random.integers(1, 20, len(jumping))] = random.uniform(-20, -5, len(jumping))
    town.error_mm[random.choice(len(town.start), 10, replace=False)] += 50
    with scratch_registry() as registry:
        town.observations.to_csv(path := registry.folder / "town.csv", index=False)
        registry("import", "observations", path, "--network", "town", "--create-benchmarks")
        path.write_text(f"benchmark,height_m\n{town.names[0]},10\n")
        registry("import", "control", path, "--network", "town")
        costs, cpu = [], []
        for job in ("adjust", "movement"):
            before = _cpu_seconds()
            costs.append(median(lambda job=job: registry(job, "--network", "town"), times))  # type: ignore[misc]
            cpu.append((_cpu_seconds() - before) / times)
        with registry.connect() as connection:
            query = "SELECT benchmark FROM analysis.run_movement WHERE verdict IN ('moving', 'jumped')"
            found = {name for (name,) in connection.execute(query)}
    planted = set(town.names[movers])
    assert len(planted - found) <= 0.01 * len(planted) and len(found - planted) <= 0.01 * len(town.rate)
    size = f"{len(town.rate):,} marks, {len(town.start):,} observations, {share:.0%} move"
    return [size, *costs, f"{costs[1].seconds / costs[0].seconds:.1f}", f"{cpu[1] / cpu[0]:.1f}"]


def speed(times: int = 3) -> None:
    rows = (cost(*case, times) for case in ((45, 1, 0.02), (45, 1, 1 / 3), (15, 5, 1 / 3)))
    print_table(["Network", "`adjust`", "`movement`", "Ratio", "In CPU time"], rows)


def honesty(towns: int = 60) -> None:
    for title, shape in _SHAPES.items():
        shares = ((name, trials.trial(kind, range(towns), **shape)) for name, kind in _KINDS.items())
        keys = ("rates", "heights", "found", "accused")
        rows = ([name, *(f"{100 * own[key]:.1f}".replace("nan", "") for key in keys)] for name, own in shares)
        print_table([title, "Rates within, %", "Heights within, %", "Found, %", "Accused, %"], rows)


def main() -> None:
    speed()
    honesty()
