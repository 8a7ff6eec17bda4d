"""Which layers a QGIS project gets, and how each finds its rows."""

import zipfile
from dataclasses import dataclass, replace
from pathlib import Path

from psycopg import sql

from registry.db.connection import Connection
from registry.db.crs import registry_crs
from registry.db.result_views import has_rows, read_view, result_views
from registry.errors import RegistryError
from registry.formats.files import replacing
from registry.reports.provenance import height_kind
from registry.reports.qgis import themes
from registry.reports.qgis.document import Bounds, Layer, project_xml
from registry.running.job import HeightDefinition
from registry.running.stored import succeeded_run
from registry.wording import listing

_SYSTEMS = """
SELECT id, height_system, height_type, tide_system, epoch, datum FROM api.height_system AS system
WHERE EXISTS (SELECT FROM api.height WHERE height.height_system = system.height_system) ORDER BY id DESC
"""
_SHAPES = """
SELECT GeometryType(geom), min(ST_Dimension(geom)),
       min(ST_XMin(geom)), min(ST_YMin(geom)), max(ST_XMax(geom)), max(ST_YMax(geom))
FROM {} WHERE {} AND NOT ST_IsEmpty(geom) GROUP BY 1 ORDER BY 1
"""
_NAME = '"benchmark"'
_NAME_AND_HEIGHT = (
    """concat("benchmark", '\\n' || format_number("height_m", 3) || ' m ' || "height_system")"""
)
_MARGIN, _LEAST_MARGIN_DEGREES = 0.05, 0.002


@dataclass(frozen=True)
class _Rows:
    """Some rows of a view, with one type of geometry or none."""

    source: str
    dimension: int | None = None
    bounds: Bounds | None = None


def _quoted(value: object) -> str:
    return "'" + str(value).replace("\\", "\\\\").replace("'", "\\'") + "'"


def _address(connection: Connection) -> str:
    """Only the settings that are named here get into the file, so no kind of password can."""
    info = connection.info
    given = info.get_parameters()
    # QGIS hands the host to libpq without quotes.
    if " " in info.host and "service" not in given:
        raise RegistryError(
            f"QGIS cannot reach a server in {info.host}, whose name has a space. Describe the server as a "
            "service in ~/.pg_service.conf, and set REGISTRY_URL to postgresql://?service=NAME."
        )
    settings = {"service": given["service"]} if "service" in given else {"host": info.host, "port": info.port}
    settings |= {"dbname": info.dbname, "user": info.user}
    settings |= {"sslmode": given["sslmode"]} if "sslmode" in given else {}
    return " ".join(f"{name}={_quoted(value)}" for name, value in settings.items())


def _rows(connection: Connection, schema: str, view: str, where: sql.Composed, has_geom: bool) -> list[_Rows]:
    """A layer has one type of geometry. Rows of which none has a position make a table."""
    start = f"{_address(connection)} key='id' checkPrimaryKeyUnicity='0'"
    table, subset = f'table="{schema}"."{view}"', f"sql={where.as_string(connection)}"
    query = sql.SQL(_SHAPES).format(sql.Identifier(schema, view), where)
    shapes = connection.execute(query).fetchall() if has_geom else []
    srid = registry_crs(connection).epsg
    return [
        _Rows(
            f"{start} srid={srid} type={kind} {table} (geom) {subset}", dimension, (west, south, east, north)
        )
        for kind, dimension, west, south, east, north in shapes
    ] or [_Rows(f"{start} {table} {subset}")]


def _published(connection: Connection, wanted: str | None) -> list[tuple[Layer, _Rows]]:
    """The newest system is the one that is shown, since the labels of two would be taken for each other."""
    systems = connection.execute(_SYSTEMS).fetchall()
    if wanted is not None:
        names = [name for _, name, *_ in systems]
        if wanted not in names:
            raise RegistryError(
                f"There are no current heights in {wanted!r}."
                + f" The systems are: {listing(names)}." * bool(names)
            )
        systems = [systems[names.index(wanted)]]
    found: list[tuple[Layer, _Rows]] = []
    for number, name, *meaning in systems:
        # XML cannot hold every character of a name.
        where = (
            sql.SQL("height_system = {}").format(name)
            if name.isprintable()
            else sql.SQL(
                "height_system = (SELECT height_system FROM api.height_system WHERE id = {})"
            ).format(number)
        )
        [rows] = _rows(connection, "api", "height", where, has_geom=True)
        kind = height_kind(HeightDefinition(*meaning))
        layer = Layer(name, kind, rows.source, rows.dimension, themes.PUBLISHED, not found, _NAME_AND_HEIGHT)
        found.append((layer, rows))
    return found


def _results(connection: Connection, run_id: int) -> list[tuple[Layer, _Rows]]:
    """A layer for each theme of each view that has rows of the run, so a new job needs nothing here."""
    found = []
    for view in result_views(connection).values():
        if "id" not in view.columns or not has_rows(connection, view, run_id):
            continue
        title = view.name.removeprefix("run_").replace("_", " ").capitalize()
        where = sql.SQL("run_id = {}").format(run_id)
        for rows in _rows(connection, "analysis", view.name, where, "geom" in view.columns):
            columns = [name for name in themes.COLUMNS if name in view.columns and rows.bounds]
            offered = list(themes.themes(read_view(connection, view, run_id, columns))) if columns else []
            label = _NAME if rows.dimension == 0 and "benchmark" in view.columns else ""
            for place, theme in enumerate(offered or [themes.PLAIN]):
                name = f"{title}: {theme.title.lower()}" if offered else title
                is_shown = bool(offered) and not place
                found.append(
                    (Layer(name, view.comment, rows.source, rows.dimension, theme, is_shown, label), rows)
                )
    if not any(layer.is_shown for layer, _ in found):
        found = [(replace(layer, is_shown=bool(rows.bounds)), rows) for layer, rows in found]
    return sorted(found, key=lambda pair: 3 if pair[0].dimension is None else pair[0].dimension)


def _in_view(members: list[tuple[Layer, _Rows]]) -> Bounds | None:
    boxes = [rows.bounds for layer, rows in members if rows.bounds and layer.is_shown]
    if not boxes:
        return None
    wests, souths, easts, norths = zip(*boxes, strict=True)
    west, south, east, north = min(wests), min(souths), max(easts), max(norths)
    margin = max(_MARGIN * max(east - west, north - south), _LEAST_MARGIN_DEGREES)
    return west - margin, south - margin, east + margin, north + margin


def write_project(
    connection: Connection, path: Path, system: str | None, run_id: int | None
) -> dict[str, list[Layer]]:
    """Returns the groups of layers. The map opens on the run, if there is one."""
    if path.suffix.lower() not in (".qgs", ".qgz"):
        raise RegistryError(f"{path.name} is no name for a QGIS project. End it with .qgz or .qgs.")
    members = {}
    if run_id is not None:
        run = succeeded_run(connection, run_id)
        members[f"Run {run_id}: {' '.join(filter(None, [run.job, run.network]))}"] = _results(
            connection, run_id
        )
    members["Published heights"] = _published(connection, system)
    groups = {name: [layer for layer, _ in pairs] for name, pairs in members.items() if pairs}
    if not groups:
        raise RegistryError("Nothing is published yet. Use registry publish, or map a run with --run.")
    crs = registry_crs(connection)
    bounds = next(filter(None, map(_in_view, members.values())), (-180, -90, 180, 90))
    xml = project_xml(next(iter(groups)), groups, crs, bounds)
    with replacing(path) as draft:
        if path.suffix.lower() == ".qgs":
            draft.write_bytes(xml)
        else:
            with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
                archive.writestr(f"{path.stem}.qgs", xml)
    return groups
