"""A registry as Python sees it: results as DataFrames, and views as SQLAlchemy's tables."""

import difflib
import operator
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import psycopg
import shapely
from numpy.typing import ArrayLike
from psycopg import sql

from registry.administration.database import Database
from registry.db.connection import Connection, explain
from registry.db.published_grids import grid_to_hand_out
from registry.db.queries import read_only
from registry.db.result_views import read_view, result_views
from registry.errors import RegistryError
from registry.exports.heights import heights_of_run, published_heights
from registry.exports.point_conversion import CONVERTING, RESULTS, convert_points
from registry.running.runner import run_job
from registry.running.stored import succeeded_run
from registry.wording import listing

if TYPE_CHECKING:
    import sqlalchemy

_VIEWS = """
SELECT format('%s.%s', relnamespace::regnamespace, relname) FROM pg_class
WHERE relnamespace::regnamespace::text IN ('api', 'analysis') AND relkind = 'v' ORDER BY 1
"""


class Registry:
    """Made by ``registry.connect``. Each call has its own connection, so there is nothing to close."""

    def __init__(self, database: Database) -> None:
        self._database = database
        with self._connection():
            pass

    def __repr__(self) -> str:
        return f"<Registry: {self._database}>"

    def heights(self, system: str | None = None, *, run: int | None = None) -> pd.DataFrame:
        """The current heights of a height system, or those of a run. The only system need not be named."""
        if system is not None and run is not None:
            raise RegistryError("Give a height system or a run, not both.")
        if not isinstance(system, str | None):
            raise RegistryError(
                f"A height system is named by text. For a run, write heights(run={system!r})."
            )
        with self._connection() as connection:
            if run is None:
                return published_heights(connection, system)
            return heights_of_run(connection, operator.index(run))

    def results(self, run: int, view: str) -> pd.DataFrame:
        """A run's rows in one of the views ``analysis.run_*``, such as ``run_residual``."""
        with self._connection() as connection:
            run_id, views = succeeded_run(connection, operator.index(run)).run_id, result_views(connection)
            if view not in views:
                raise RegistryError(
                    f"{view!r} is no view of results. They are: {listing(views, len(views))}."
                )
            return read_view(connection, views[view], run_id)

    def sql(self, query: str, parameters: Mapping[str, Any] | Sequence[Any] | None = None) -> pd.DataFrame:
        """The rows of one query, which cannot write. Values go in ``parameters``, for %s or %(name)s."""
        with self._connection() as connection:
            columns, rows = read_only(connection, query, parameters)
            [(geometry,)] = connection.execute("SELECT 'geometry'::regtype::oid")
        frame = pd.DataFrame.from_records(
            rows, columns=[column.name for column in columns], coerce_float=True
        )
        for k, column in enumerate(columns):
            if column.type_code == geometry:
                frame.isetitem(k, shapely.from_wkb([row[k] for row in rows]))
        return frame

    def convert(
        self,
        grid: str,
        north: ArrayLike,
        east: ArrayLike,
        height_m: ArrayLike,
        *,
        crs: str | int | None = None,
        gnss_frame: str | None = None,
        gnss_epoch: ArrayLike | None = None,
        inverse: bool = False,
    ) -> pd.DataFrame:
        """Heights converted with a grid, as by ``registry convert``. NaN outside its valid area."""
        with self._connection() as connection:
            found, doubts = grid_to_hand_out(connection, grid, CONVERTING)
            done = convert_points(
                found, north, east, height_m, crs=crs, frame=gnss_frame, epoch=gnss_epoch, inverse=inverse
            )
        for warning in (*doubts, *done.warnings):
            warnings.warn(warning, stacklevel=2)
        columns = {name: getattr(done, name) for name in RESULTS}
        frame = pd.DataFrame(
            {name: np.ravel(values) for name, values in columns.items() if values is not None}
        )
        if isinstance(height_m, pd.Series) and len(height_m) == len(frame):
            frame.index = height_m.index
        frame.attrs["notes"] = done.notes
        return frame

    @cached_property
    def engine(self) -> "sqlalchemy.Engine":
        """For SQLAlchemy, pandas and GeoPandas. Its transactions are read only, and it keeps no connection open."""
        import sqlalchemy

        def transactional() -> Connection:
            connection = self._database.connect()
            connection.autocommit, connection.read_only = False, True
            return connection

        return sqlalchemy.create_engine(
            "postgresql+psycopg://", creator=transactional, poolclass=sqlalchemy.NullPool
        )

    def table(self, view: str) -> "sqlalchemy.Table":
        """A view such as ``api.height``, with its comments, ``id`` as its key, and GeoAlchemy2's geometries."""
        import geoalchemy2  # noqa: F401  It teaches SQLAlchemy the type geometry.
        import sqlalchemy

        if view in self._tables.tables:
            return self._tables.tables[view]
        with self._connection() as connection:
            views = [name for (name,) in connection.execute(_VIEWS)]
            if view not in views:
                close = difflib.get_close_matches(str(view), views, cutoff=0.5) or ["api.height"]
                raise RegistryError(
                    f"{view!r} is no view of api or analysis. Name it with its schema, such as {listing(close)}."
                )
            schema, name = view.split(".")
            # Anyone may read the catalogue, so the right to the view is tried here.
            empty = sql.SQL("SELECT * FROM {} LIMIT 0").format(sql.Identifier(schema, name))
            has_id = any(column.name == "id" for column in connection.execute(empty).description or ())
        key = [sqlalchemy.PrimaryKeyConstraint("id")] if has_id else []
        return sqlalchemy.Table(name, self._tables, *key, schema=schema, autoload_with=self.engine)

    @cached_property
    def _tables(self) -> "sqlalchemy.MetaData":
        import sqlalchemy

        return sqlalchemy.MetaData()

    def run(
        self,
        job: str,
        *,
        recipe: str | PathLike[str] | None = None,
        revision: int | None = None,
        **parameters: Any,
    ) -> dict[str, Any]:
        """Run a job and store its results. Returns ``run_id`` and the summary, as ``--json`` prints them."""
        with self._connection(write=True) as connection:
            done = run_job(
                connection, job, parameters, recipe=str(recipe) if recipe else None, revision=revision
            )
        for warning in done.warnings:
            warnings.warn(warning, stacklevel=2)
        return done.fields(self._database)

    @contextmanager
    def _connection(self, *, write: bool = False) -> Iterator[Connection]:
        try:
            with self._database.connect(write=write) as connection:
                yield connection
        except psycopg.Error as error:
            raise RegistryError(explain(error)) from error
