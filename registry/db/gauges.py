"""Finding tide gauges by name, and what a change of one has put out of date."""

from collections.abc import Sequence

from registry.db.connection import Connection
from registry.errors import RegistryError
from registry.wording import listing

_GAUGES = """
SELECT gauge FROM core.gauge WHERE core.held_at(created_revision, closed_revision, %s::integer)
ORDER BY gauge COLLATE "C"
"""
_OUTDATED = """
SELECT DISTINCT coalesce(
    'the ' || used_as || ' of the network ' || network, format('release %%s of %%s', release, height_system)
)
FROM core.outdated_sea_level LEFT JOIN core.network USING (network_id)
LEFT JOIN core.release USING (release_id) LEFT JOIN core.height_system USING (height_system_id)
WHERE gauge = %s AND revision = %s ORDER BY 1
"""


def gauge_names(connection: Connection, revision: int) -> list[str]:
    return [name for (name,) in connection.execute(_GAUGES, [revision])]


def find_gauges(connection: Connection, names: Sequence[str], revision: int) -> list[str]:
    """Those named, which must exist, or else all."""
    known = gauge_names(connection, revision)
    if not known:
        raise RegistryError("There are no tide gauges. Import one with: registry import sea-level")
    if unknown := [name for name in names if name not in known]:
        raise RegistryError(
            f"There is no gauge {listing(map(repr, unknown))}. The gauges are: {listing(known)}."
        )
    return [name for name in known if name in names or not names]


def outdated_uses(connection: Connection, gauge: str, revision: int) -> list[str]:
    """A warning, if the revision changes a result that is published or that a network has taken."""
    uses = listing(use for (use,) in connection.execute(_OUTDATED, [gauge, revision]))
    if not uses:
        return []
    if gauge in gauge_names(connection, revision):
        return [f"The sea level at {gauge} is now out of date in {uses}. Run sea-level again."]
    return [f"The sea level at {gauge} stays in {uses}, until you withdraw or retire that."]
