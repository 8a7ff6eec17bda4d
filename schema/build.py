"""The SQL that builds the schema as the models and ``schema/`` describe it."""

import importlib
import pkgutil
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from sqlalchemy import Column, MetaData, Table, create_mock_engine
from sqlalchemy.schema import CreateTable

from . import tables
from .tables.base import metadata


def all_tables() -> MetaData:
    for module in pkgutil.iter_modules(tables.__path__):
        importlib.import_module(f"{tables.__name__}.{module.name}")
    return metadata


def _files(folder: str) -> Iterator[str]:
    for path in sorted((Path(__file__).parent / folder).glob("*.sql")):
        yield f"-- schema/{folder}/{path.name}\n\n{path.read_text(encoding='utf-8').strip()}"


def _creation(table: Table, first: Sequence[str]) -> str:
    statements: list[str] = []
    place = {name: k for k, name in enumerate(first)}

    def keep(statement: Any, *_: Any, **__: Any) -> None:
        if isinstance(statement, CreateTable):
            statement.columns.sort(key=lambda own: place.get(own.element.name, len(place)))
        compiled = str(statement.compile(dialect=engine.dialect)).strip()
        statements.append(re.sub(r" +\n", "\n", compiled).replace("\t", "    ") + ";")

    engine = create_mock_engine("postgresql+psycopg://", keep, paramstyle="named")
    table.create(engine, checkfirst=False)
    # SQLAlchemy keeps a table's indexes in a set, whose order changes from run to run.
    return "\n".join([statements[0], *sorted(statements[1:])])


def _reference(column: Column[Any]) -> tuple[str, ...]:
    """The arguments of ``core.check_references``."""
    table, key = column.info["to"].split(".")
    versioned = metadata.tables[f"core.{table}"].info["kind"] == "versioned"
    return column.name, table, key, "closed_revision IS NULL" if versioned else "true"


def _protection(table: Table) -> Iterator[str]:
    """The triggers and grants of the table's kind. A table of kind ``state`` has its own, in ``schema/``."""
    kind, name = table.info["kind"], table.fullname
    if kind == "state":
        return
    has_own_rule = kind == "versioned" or "changes" in table.info
    refused = "DELETE OR TRUNCATE" if has_own_rule else "UPDATE OR DELETE OR TRUNCATE"
    yield f"CREATE TRIGGER keeps_rows BEFORE {refused} ON {name} EXECUTE FUNCTION core.refuse_change();"
    if kind == "versioned":
        each_update = f"BEFORE UPDATE ON {name} FOR EACH ROW"
        yield f"CREATE TRIGGER only_closes {each_update} EXECUTE FUNCTION core.check_only_closed();"
    if rule := table.info.get("changes"):
        yield f"CREATE TRIGGER {rule} BEFORE UPDATE ON {name} FOR EACH ROW EXECUTE FUNCTION core.check_{rule}();"
    after_insert = f"AFTER INSERT ON {name} REFERENCING NEW TABLE AS added\nEXECUTE FUNCTION"
    if kind == "result":
        yield f"CREATE TRIGGER belongs_to_run {after_insert} core.check_new_in_run();"
    elif kind != "record":
        yield f"CREATE TRIGGER belongs_to_revision {after_insert} core.check_new_in_revision('{kind}');"
    references = [_reference(column) for column in table.columns if "to" in column.info]
    if references:
        arguments = ", ".join(f"'{word}'" for reference in references for word in reference)
        yield f"CREATE TRIGGER refers_to_known {after_insert} core.check_references({arguments});"
    if kind != "record":
        yield f"GRANT INSERT ON {name} TO registry_operator;"


def schema_sql(column_order: Mapping[str, Sequence[str]]) -> str:
    """A migration can add columns only at a table's end, so those that a table has already are put first."""
    ordered = all_tables().sorted_tables
    parts = [
        *_files("setup"),
        *(_creation(table, column_order.get(table.fullname, ())) for table in ordered),
        # The rows of revision 0 go in before the triggers that admit only those of an open revision.
        *_files("defaults"),
        *_files("functions"),
        *filter(None, ("\n".join(_protection(table)) for table in ordered)),
        *_files("views"),
        *_files("finish"),
    ]
    return "\n\n".join(parts) + "\n"
