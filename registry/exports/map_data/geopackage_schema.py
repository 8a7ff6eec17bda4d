"""A GeoPackage's tables of CRSs and of metadata, and changes to the definitions of its tables."""

import re
import sqlite3
from contextlib import suppress
from typing import Any
from xml.etree import ElementTree

from pyproj import CRS
from pyproj.exceptions import CRSError

from registry.exports.map_data.labels import authority_code

_UNDEFINED, _WKT2 = "undefined", "definition_12_063"
_FIRST_OWN_ID = 100_000
_ADD_EXTENSIONS = """CREATE TABLE IF NOT EXISTS gpkg_extensions (
    table_name TEXT, column_name TEXT, extension_name TEXT NOT NULL, definition TEXT NOT NULL, scope TEXT NOT NULL,
    CONSTRAINT ge_tce UNIQUE (table_name, column_name, extension_name))"""
_ADD_WKT2 = (
    f"ALTER TABLE gpkg_spatial_ref_sys ADD COLUMN {_WKT2} TEXT NOT NULL DEFAULT '{_UNDEFINED}'",
    _ADD_EXTENSIONS,
    f"""INSERT INTO gpkg_extensions VALUES ('gpkg_spatial_ref_sys', '{_WKT2}', 'gpkg_crs_wkt',
        'http://www.geopackage.org/spec120/#extension_crs_wkt', 'read-write')""",
)
_ADD_METADATA = (
    """CREATE TABLE IF NOT EXISTS gpkg_metadata (
        id INTEGER CONSTRAINT m_pk PRIMARY KEY ASC NOT NULL, md_scope TEXT NOT NULL DEFAULT 'dataset',
        md_standard_uri TEXT NOT NULL, mime_type TEXT NOT NULL DEFAULT 'text/xml',
        metadata TEXT NOT NULL DEFAULT '')""",
    """CREATE TABLE IF NOT EXISTS gpkg_metadata_reference (
        reference_scope TEXT NOT NULL, table_name TEXT, column_name TEXT, row_id_value INTEGER,
        timestamp DATETIME NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ','now')),
        md_file_id INTEGER NOT NULL, md_parent_id INTEGER,
        CONSTRAINT crmr_mfi_fk FOREIGN KEY (md_file_id) REFERENCES gpkg_metadata(id),
        CONSTRAINT crmr_mpi_fk FOREIGN KEY (md_parent_id) REFERENCES gpkg_metadata(id))""",
    _ADD_EXTENSIONS,
    """INSERT INTO gpkg_extensions
        SELECT name, NULL, 'gpkg_metadata', 'http://www.geopackage.org/spec120/#extension_metadata', 'read-write'
        FROM sqlite_master WHERE name IN ('gpkg_metadata', 'gpkg_metadata_reference')
        AND NOT EXISTS (SELECT 1 FROM gpkg_extensions WHERE table_name = name)""",
)
# In GDAL's own document of a layer, the labels are shown by a GIS and outlast a copy by ogr2ogr.
_GDAL, _LABELS = "http://gdal.org", "HEIGHT_ATTRIBUTES"
_GDAL_DOCUMENT = f"""
SELECT id, metadata FROM gpkg_metadata JOIN gpkg_metadata_reference ON md_file_id = id
WHERE md_standard_uri = '{_GDAL}' AND reference_scope = 'table' AND table_name = ? COLLATE NOCASE ORDER BY id
"""


def redefine(database: sqlite3.Connection, table: str, pattern: str, replacement: str) -> bool:
    """Edit a table's CREATE statement, as SQLite's manual allows where stored rows stay valid. One place must match."""
    own = "type = 'table' AND name = ? COLLATE NOCASE"
    [(definition,)] = database.execute(f"SELECT sql FROM sqlite_master WHERE {own}", [table])
    changed, count = re.subn(pattern, replacement, definition, flags=re.IGNORECASE)
    if count == 1:
        [(version,)] = database.execute("PRAGMA schema_version")
        database.execute("PRAGMA writable_schema = ON")
        database.execute(f"UPDATE sqlite_master SET sql = ? WHERE {own}", [changed, table])
        database.execute(f"PRAGMA schema_version = {version + 1}")
        database.execute("PRAGMA writable_schema = RESET")
    return count == 1


def _rows(database: sqlite3.Connection) -> dict[int, dict[str, Any]]:
    cursor = database.execute("SELECT * FROM gpkg_spatial_ref_sys")
    rows = [
        dict(zip((column[0].lower() for column in cursor.description), row, strict=True)) for row in cursor
    ]
    return {row["srs_id"]: row for row in rows}


def read_system(database: sqlite3.Connection, srs_id: int) -> str | None:
    """A code of EPSG's comes first, as in GDAL."""
    row = _rows(database).get(srs_id)
    if row is None or srs_id in (0, -1):
        return None
    if str(row["organization"]).upper() == "EPSG":
        try:
            return CRS.from_epsg(row["organization_coordsys_id"]).srs
        except CRSError:
            pass
    return next((text for text in (row.get(_WKT2), row["definition"]) if text and text != _UNDEFINED), None)


def read_epoch(database: sqlite3.Connection, srs_id: int) -> float | None:
    epoch = _rows(database).get(srs_id, {}).get("epoch")
    return float(epoch) if isinstance(epoch, int | float) else None


def _gdal_document(database: sqlite3.Connection, table: str) -> tuple[int | None, ElementTree.Element]:
    """The layer's metadata and its key, or an empty document."""
    with suppress(sqlite3.OperationalError):  # The tables are optional.
        for key, text in database.execute(_GDAL_DOCUMENT, [table]).fetchall():
            with suppress(ElementTree.ParseError):
                return key, ElementTree.fromstring(text)
    return None, ElementTree.Element("GDALMultiDomainMetadata")


def read_labels(database: sqlite3.Connection, table: str) -> str | None:
    return _gdal_document(database, table)[1].findtext(f"Metadata/MDI[@key='{_LABELS}']")


def write_labels(database: sqlite3.Connection, table: str, labels: str) -> None:
    key, document = _gdal_document(database, table)
    if (item := document.find(f"Metadata/MDI[@key='{_LABELS}']")) is None:
        domain = next((own for own in document.findall("Metadata") if not own.get("domain")), None)
        domain = ElementTree.SubElement(document, "Metadata") if domain is None else domain
        item = ElementTree.SubElement(domain, "MDI", key=_LABELS)
    item.text = labels
    text = ElementTree.tostring(document, "unicode")
    if key is not None:
        database.execute("UPDATE gpkg_metadata SET metadata = ? WHERE id = ?", [text, key])
        return
    for statement in _ADD_METADATA:
        database.execute(statement)
    database.execute("INSERT INTO gpkg_metadata (md_standard_uri, metadata) VALUES (?, ?)", [_GDAL, text])
    database.execute(
        "INSERT INTO gpkg_metadata_reference (reference_scope, table_name, md_file_id) "
        "VALUES ('table', ?, last_insert_rowid())",
        [table],
    )


def _add_wkt2(database: sqlite3.Connection) -> None:
    for statement in _ADD_WKT2:
        database.execute(statement)
    for srs_id in _rows(database):
        text = _UNDEFINED
        if stated := read_system(database, srs_id):
            with suppress(CRSError):
                text = CRS(stated).to_wkt("WKT2_2019")
        database.execute(f"UPDATE gpkg_spatial_ref_sys SET {_WKT2} = ? WHERE srs_id = ?", [text, srs_id])
    # SQLite needs a default to add the column, and the standard allows none.
    redefine(database, "gpkg_spatial_ref_sys", rf"({_WKT2} TEXT NOT NULL) DEFAULT '\w+'", r"\1")


def add_system(database: sqlite3.Connection, crs: CRS, replaced: int) -> int:
    """The srs_id of a row for the CRS. It keeps the epoch of the coordinates, if the replaced row has one."""
    try:
        older = crs.to_wkt("WKT1_GDAL")
    except CRSError:  # The older kind of WKT has no ellipsoidal heights.
        older = _UNDEFINED
    rows, code = _rows(database), authority_code(crs)
    if older == _UNDEFINED and not any(_WKT2 in row for row in rows.values()):
        _add_wkt2(database)
        rows = _rows(database)
    own_id = max([_FIRST_OWN_ID - 1, *rows]) + 1
    number = int(code[1]) if code and code[0] == "EPSG" else None
    new: dict[str, Any] = {
        "srs_name": crs.name,
        "organization": "EPSG" if number else "NONE",
        "definition": older,
    }
    if any(_WKT2 in row for row in rows.values()):
        new[_WKT2] = crs.to_wkt("WKT2_2019")
    epoch = read_epoch(database, replaced)
    for srs_id, row in rows.items():
        is_same = row["organization_coordsys_id"] == number if number else new.items() <= row.items()
        if is_same and row["organization"].upper() == new["organization"] and row.get("epoch") == epoch:
            return srs_id
    srs_id = number if number and number not in rows and epoch is None else own_id
    new |= {"srs_id": srs_id, "organization_coordsys_id": number or srs_id} | (
        {"epoch": epoch} if epoch else {}
    )
    database.execute(
        f"INSERT INTO gpkg_spatial_ref_sys ({', '.join(new)}) VALUES ({', '.join('?' * len(new))})",
        list(new.values()),
    )
    return srs_id
