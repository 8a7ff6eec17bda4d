"""The database in which a mapping agency keeps its heights.

import registry

heights = registry.connect().heights("NN2000")
"""

from typing import TYPE_CHECKING

from registry.errors import RegistryError

if TYPE_CHECKING:
    from registry.client import Registry

__all__ = ["RegistryError", "connect"]


def connect(url: str | None = None, *, demo: bool = False) -> "Registry":
    """The registry at a PostgreSQL URL, or the demo's. With neither, the one that the commands use."""
    from registry.administration.database import Database
    from registry.client import Registry

    if url is not None and demo:
        raise RegistryError("Give a URL or demo=True, not both.")
    return Registry(Database.chosen(demo=demo) if url is None else Database.at(url))
