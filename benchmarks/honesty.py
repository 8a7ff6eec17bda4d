"""How often the truth lies within 1.96 standard errors, at the end of whole chains of commands.

The chains are those of ``tests/support/honesty``, which the tests run for a few trials.
"""

import importlib
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from measuring import print_table

from registry.administration.database import Database
from registry.administration.local_server import LocalServer

FAMILIES = ("levelling", "crossings", "surfaces", "gnss")
_LEAST, _MOST = 0.93, 0.97
_SEED = 2000


def _rows(
    server: LocalServer, folder: Path, chains: list[Any], missed: list[str]
) -> Iterator[tuple[str, ...]]:
    registries = importlib.import_module("support.registries")
    for number, chain in enumerate(chains):
        registry = registries.copy_of_template(server, f"chain_{number}", folder)
        found = chain.run(registry, np.random.default_rng(_SEED), chain.trials)
        if found.share < _LEAST or (found.share > _MOST and not chain.is_cautious):
            missed.append(chain.title)
        title = chain.title + (" (cautious)" if chain.is_cautious else "")
        yield (
            title,
            f"{chain.trials:,}",
            f"{found.stated_mm:.1f}",
            f"{found.true_mm:.1f}",
            f"{100 * found.share:.1f}",
        )


def main() -> None:
    sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
    chains = [
        chain for name in FAMILIES for chain in importlib.import_module(f"support.honesty.{name}").CHAINS
    ]
    missed: list[str] = []
    with tempfile.TemporaryDirectory() as home, tempfile.TemporaryDirectory() as folder:
        server = LocalServer(Path(home))
        try:
            Database.on(server, "migrated").connect().close()
            header = "Chain", "Trials", "Stated, mm", "True, mm", "Coverage, %"
            print_table(header, _rows(server, Path(folder), chains, missed))
        finally:
            server.stop("immediate")
    if missed:
        sys.exit(f"The coverage is outside {_LEAST:.0%} to {_MOST:.0%} for: {'; '.join(missed)}")
