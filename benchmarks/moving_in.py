"""An archive of 500,000 synthetic heights with descriptions moves in, is published, and is read."""

import statistics

import numpy as np
import pandas as pd
from measuring import Scratch, print_table, scratch_registry, seconds_of

PLAIN = ("--height-type", "plain", "--tide-system", "mean")


def move_in(registry: Scratch, count: int) -> list[list[object]]:
    random = np.random.default_rng(0)
    names = pd.Series(np.arange(count)).map("M{:07}".format)
    archive = pd.DataFrame(
        {
            "benchmark": names,
            "height_m": random.uniform(0, 900, count).round(4),
            "sd_mm": random.uniform(1, 20, count).round(1),
            "class": "B",
            "year": random.integers(1950, 2020, count),
            "latitude": random.uniform(58, 70, count).round(6),
            "longitude": random.uniform(5, 25, count).round(6),
            "description": "Synthetic. A brass bolt in the north wall of house no. "
            + names
            + ", 0.4 m above the ground.",
        }
    )
    archive.to_csv(registry.folder / "archive.csv", index=False)
    imported = registry("import", "heights", registry.folder / "archive.csv", *PLAIN, "--create-benchmarks")
    published = registry("publish", imported.result["run_id"], "--system", "S", "--release", "archive")
    assert published.result["heights"] == count
    return [["import heights", imported], ["publish", published]]


def main(count: int = 500_000) -> None:
    with scratch_registry() as registry:
        rows = move_in(registry, count)
        rows.append(
            ["record", registry("record", "M0000001", "destroyed", "--date", "2021", "--reason", "Lost")]
        )
        with registry.connect() as connection:
            connection.execute("SET ROLE registry_reader; RESET jit")
            for view in ("api.height", "api.benchmark", "api.height_history"):
                query = f"SELECT * FROM {view} WHERE benchmark = %s"
                times = [
                    seconds_of(lambda: connection.execute(query, [name], prepare=False).fetchone())  # noqa: B023
                    for name in map("M{:07}".format, range(2, count, count // 200))
                ]
                rows.append([f"One mark in {view}", f"{1000 * statistics.median(times):.1f} ms"])
    print_table([f"{count:,} heights", "Cost"], rows)
