"""Which format a file of map data has, and how its converted copy gets into place."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from registry.db.connection import Connection
from registry.db.grids import StoredGrid
from registry.errors import RegistryError
from registry.exports.map_data import shapefile
from registry.exports.map_data.change import Task
from registry.exports.map_data.geojson import convert_geojson
from registry.exports.map_data.geopackage import convert_geopackage
from registry.exports.map_data.request import FORMATS, Outcome, Progress, Request
from registry.formats.files import replacing
from registry.wording import counted

_PUBLISHED_FOR = """
SELECT DISTINCT height_system FROM api.surface WHERE surface = %s AND version = %s AND withdrawn_at IS NULL
"""


def _converter(kind: str) -> Callable[[Task, Path, Path], None]:
    if kind == "GeoTIFF":
        from registry.exports.map_data.terrain import convert_terrain

        return convert_terrain
    return {"GeoPackage": convert_geopackage, "GeoJSON": convert_geojson}.get(
        kind, shapefile.convert_shapefile
    )


def _parts(path: Path, kind: str) -> list[Path]:
    """The existing files that a GIS reads as this one."""
    if kind == "shapefile":
        names = [path.stem + end for suffix in shapefile.PARTS for end in (suffix, suffix.upper())]
    else:
        ends = {
            "GeoTIFF": (".aux.xml", ".xml", ".ovr", ".msk"),
            "GeoPackage": ("-wal", "-shm", "-journal"),
        }.get(kind, ())
        names = [path.name + end for end in ends]
    return [own for own in (path, *map(path.with_name, names)) if own.exists()]


def _with_system(connection: Connection, grid: StoredGrid) -> StoredGrid:
    """An imported grid may name no system, but its release does."""
    systems = connection.execute(_PUBLISHED_FOR, [grid.name, grid.version]).fetchall()
    return (
        replace(grid, height_system=systems[0][0]) if len(systems) == 1 and not grid.height_system else grid
    )


def convert_map_data(
    connection: Connection,
    grid: StoredGrid,
    source: Path,
    output: Path | None,
    request: Request,
    progress: Progress,
) -> Outcome:
    """The output appears whole or not at all."""
    kind = FORMATS[source.suffix.lower()]
    if output is None or FORMATS.get(output.suffix.lower()) != kind:
        raise RegistryError(
            f"{source.name} is converted to a new {kind}. Name it with --output NAME{source.suffix}."
        )
    if not source.is_file():
        raise RegistryError(f"Cannot read {source}: there is no such file.")
    output = output.resolve() if output.is_symlink() else output
    replaced = _parts(output, kind)
    if any(own.samefile(other) for own in _parts(source, kind) for other in replaced):
        raise RegistryError(f"--output would replace {source.name}. Name another file.")
    if request.layers and kind != "GeoPackage":
        raise RegistryError(f"--layer is for a GeoPackage, and {source.name} is a {kind}.")
    task = Task(_with_system(connection, grid), request, progress)
    outcome = task.outcome
    with replacing(output) as draft:
        _converter(kind)(task, source, draft)
        if not outcome.converted:
            cause = f"all are outside {grid.label} ({grid.extent})" if outcome.outside else "it has none"
            raise RegistryError(f"No height of {source.name} can be converted: {cause}.")
        # Overviews or a CRS beside an earlier file of this name would be taken for the new one's.
        for stale in replaced:
            if stale != output:
                stale.unlink(missing_ok=True)
        for beside in [own for own in draft.parent.iterdir() if own.is_file() and own != draft]:
            beside.replace(output.with_name(beside.name))
    if outcome.outside:
        lost = counted(outcome.outside, "height is", "heights are")
        outcome.warnings.append(f"{lost} outside {grid.label}, and left empty.")
    return outcome
