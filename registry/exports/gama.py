"""A network as GNU Gama's input: the values and weights that ``adjust`` solves, after all its reductions."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from registry.arrays import Floats
from registry.db.connection import Connection
from registry.db.names import find_networks
from registry.errors import RegistryError
from registry.formats.files import replacing
from registry.formats.gama.network import GamaNetwork, HeightDifference, KnownHeight
from registry.formats.gama.writer import gama_lines
from registry.geodesy.tides import height_shift_m
from registry.geodesy.uplift import decimal_year
from registry.running.catalogue import load_job
from registry.running.job import Context
from registry.running.recipes import as_computed, resolve
from registry.running.runner import compute
from registry.running.settings import Settings
from registry.running.stored import succeeded_run
from registry.wording import counted

_JOB = "adjust"
_RESULTS = ("run_height", "run_residual", "run_control_residual")
_HELD = "core.held_at(created_revision, closed_revision, %(revision)s)"
_BENCHMARKS = f"""
SELECT benchmark_id, benchmark, latitude FROM core.benchmark_at(%(revision)s)
JOIN (SELECT * FROM core.benchmark_version WHERE {_HELD}) AS known USING (benchmark_id)
"""


@dataclass(frozen=True)
class Adjusted:
    """An adjustment's parameters and result tables, and the registry as it was then."""

    context: Context
    parameters: Mapping[str, Any]
    tables: Mapping[str, pd.DataFrame]
    tide_system: str | None
    summary: Mapping[str, Any]

    def input(self, table: str, columns: str = "*") -> pd.DataFrame:
        """The network's rows in a table of ``core``."""
        networks = find_networks(self.context.connection, self.parameters["network"], self.context.revision)
        query = f"SELECT {columns} FROM core.{table} WHERE network_id = ANY (%(networks)s) AND {_HELD}"
        return self.context.read(query, networks=[*networks.values()])


def plainly_adjusted(connection: Connection, network: str) -> Adjusted:
    """What ``registry adjust --network`` would give now. No run is stored."""
    [(revision,)] = connection.execute("SELECT coalesce(max(revision), 0) FROM core.revision")
    job, context = load_job(_JOB), Context(connection, revision)
    parameters = resolve(job, {"network": network})
    result = compute(job, context, parameters)
    tide_system = result.heights.tide_system if result.heights else None
    return Adjusted(context, parameters.model_dump(), result.tables, tide_system, result.summary)


def stored_adjustment(connection: Connection, run_id: int) -> Adjusted:
    run = succeeded_run(connection, run_id)
    if run.job != _JOB or not run.heights:
        raise RegistryError(f"Run {run_id} is of the job {run.job}. Only runs of {_JOB} can go to Gama.")
    context = run.context(connection)
    query = "SELECT * FROM core.{} WHERE run_id = %(run)s"
    tables = {table: context.read(query.format(table), run=run_id) for table in _RESULTS}
    parameters = as_computed(load_job(_JOB), run.parameters).model_dump()
    return Adjusted(context, parameters, tables, run.heights.tide_system, run.summary)


def write_gama(path: Path, adjusted: Adjusted) -> tuple[GamaNetwork, list[str]]:
    """Write the file, and return its network with warnings about how Gama's answer must be read."""
    marks = adjusted.context.read(_BENCHMARKS).set_index("benchmark_id")
    residuals = adjusted.tables["run_residual"].sort_values("observation_id")
    used, unit = residuals[residuals["status"] != "rejected"], residuals["unit"].iloc[0]
    weighted = adjusted.tables["run_control_residual"].query("status != 'rejected'")
    setting = adjusted.parameters["standard_errors"] or next(
        iter(adjusted.input("network_setting")["standard_errors"]), None
    )
    is_unscaled = adjusted.summary["standard_errors"] == "apriori" and adjusted.summary["dof"] > 0
    values = "geopotential numbers in g.p.u." if unit == "gpu" else "heights in metres"
    network = GamaNetwork(
        _differences(adjusted, used, marks),
        [
            *(
                KnownHeight(marks["benchmark"][row.benchmark_id], row.observed, "weighted", row.sd)
                for row in weighted.itertuples()
            ),
            *_held_heights(adjusted, marks, unit),
        ],
        _correlations(adjusted, "observation", used["observation_id"]),
        _correlations(adjusted, "control", weighted["benchmark_id"]),
        a_priori=setting == "apriori" or is_unscaled,
        description=f"Network {adjusted.parameters['network']!r} in revision {adjusted.context.revision}. "
        f"z and dh are mean-tide {values}",
    )
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(f"{line}\n" for line in gama_lines(network))

    warnings = []
    if unit == "gpu" or adjusted.tide_system != "mean":
        warnings.append(f"What Gama calls heights in this file are mean-tide {values.rstrip('.')}.")
    if rejected := len(residuals) - len(used) + len(adjusted.tables["run_control_residual"]) - len(weighted):
        warnings.append(f"Left out, as rejected by the run: {counted(rejected, 'observation')}.")
    if adjusted.parameters["three_step"]:
        warnings.append("The run took three steps and Gama takes one, so their heights may differ.")
    return network, warnings


def _differences(adjusted: Adjusted, used: pd.DataFrame, marks: pd.DataFrame) -> list[HeightDifference]:
    stored = adjusted.input("observation", "observation_id, from_id, to_id, year, date, distance_m")
    rows = used[["observation_id", "observed", "sd"]].merge(stored, on="observation_id")
    year = np.where(rows["date"].notna(), decimal_year(rows["date"]), rows["year"])
    settings = Settings.load(adjusted.context, marks.index.to_numpy())

    def points(ids: pd.Series) -> list[str]:
        """A mark that has moved is another point in the observations from before."""
        numbers = ids.to_numpy()
        label = settings.described(numbers, settings.of_dates(numbers, year))["label"]
        return list(marks["benchmark"][numbers].to_numpy(object) + label)

    distances_m = [None if np.isnan(distance_m) else distance_m for distance_m in rows["distance_m"]]
    columns = points(rows["from_id"]), points(rows["to_id"]), rows["observed"], rows["sd"], distances_m
    return [HeightDifference(*values) for values in zip(*columns, strict=True)]


def _held_heights(adjusted: Adjusted, marks: pd.DataFrame, unit: str) -> list[KnownHeight]:
    """The fixed points, and those whose mean a free network keeps."""
    heights = adjusted.tables["run_height"].set_index("benchmark_id")
    if adjusted.parameters["system"]:
        held = heights[heights["is_fixed"].astype(bool)]
        value = _mean_tide_values(adjusted, held, marks["latitude"][held.index].to_numpy(), unit)
        return [
            KnownHeight(name, float(z), "fixed")
            for name, z in zip(marks["benchmark"][held.index], value, strict=True)
        ]
    control = adjusted.input("control").drop_duplicates("benchmark_id").set_index("benchmark_id").sort_index()
    # What held an earlier setting of a mark has no row among the heights.
    ended = Settings.load(adjusted.context, control.index.to_numpy()).ends["benchmark_id"]
    is_held = heights["is_fixed"].reindex(control.index, fill_value=False).astype(bool)
    earlier = (
        control.index.isin(ended)
        & ~is_held
        & (control["role"] == "fixed")
        & (not adjusted.parameters["free"])
    )
    of_earlier = [_on_earlier_setting(adjusted, row, marks, unit) for _, row in control[earlier].iterrows()]
    withdrawn = [
        mark for mark, _, is_withdrawn in adjusted.context.inputs.get("ended copies", ()) if is_withdrawn
    ]
    control = control[~earlier].drop(withdrawn, errors="ignore")
    # A datum point that only rejected observations reach has no value, and is no part of the datum.
    has_value = heights["geopotential_mean_gpu" if unit == "gpu" else "height_m"].notna()
    control = control[control.index.isin(heights.index[has_value | heights["is_fixed"]])]
    if chosen := adjusted.parameters["control_point"]:
        control = control[
            control.index.isin([adjusted.context.inputs[f"benchmark:{name}"] for name in chosen])
        ]
    if not adjusted.parameters["free"]:
        control = control[control["role"] != "weighted"]
    heights, names = heights.loc[control.index], marks["benchmark"][control.index]
    value = _mean_tide_values(adjusted, heights, marks["latitude"][control.index].to_numpy(), unit)
    # Adjusted values have the mean that is to be kept, whatever unit and tide system the control came in.
    # The user's own are written where they have it too.
    is_datum = ~heights["is_fixed"].to_numpy(bool)
    given = control["geopotential_gpu" if unit == "gpu" else "height_m"].to_numpy()
    if is_datum.any() and abs(np.mean((given - value)[is_datum])) < 1e-9:
        value = np.where(is_datum, given, value)
    return of_earlier + [
        KnownHeight(name, z, "datum" if free else "fixed")
        for name, z, free in zip(names, value.tolist(), is_datum, strict=True)
    ]


def _on_earlier_setting(
    adjusted: Adjusted, control: pd.Series, marks: pd.DataFrame, unit: str
) -> KnownHeight:
    name, value = (
        marks["benchmark"][control.name],
        control["geopotential_gpu" if unit == "gpu" else "height_m"],
    )
    ids = np.array([control.name])
    settings = Settings.load(adjusted.context, ids)
    if (
        len(settings.ends) > 1
        or np.isnan(value)
        or control["tide_system"] != "mean"
        or pd.notna(control["epoch"])
    ):
        raise RegistryError(
            f"The control value of {name} is from before the mark moved or was lost. Gama can be given such a value "
            "only for a mark with one event, and in the run's unit, its epoch and the mean tide system."
        )
    return KnownHeight(name + settings.described(ids, np.array([1]))["label"][0], float(value), "fixed")


def _mean_tide_values(adjusted: Adjusted, heights: pd.DataFrame, latitude: Floats, unit: str) -> Floats:
    if unit == "gpu":
        return np.asarray(heights["geopotential_mean_gpu"])
    source: Any = adjusted.tide_system
    constants = {name: adjusted.parameters[name] for name in ("datum_latitude", "love_factor")}
    value = heights["height_m"].to_numpy() + height_shift_m(latitude, source, "mean", **constants)
    if np.isnan(value).any():
        raise RegistryError(
            "The run has no height for some control points. Export a run in the mean tide system."
        )
    return np.asarray(value)


def _correlations(adjusted: Adjusted, kind: str, ids: pd.Series) -> dict[tuple[int, int], float]:
    """By places in ``ids``, the lower first."""
    pairs = adjusted.input(f"{kind}_correlation")
    first, second = (
        pd.Index(ids).get_indexer(pairs[f"{end}_{ids.name}"]).tolist() for end in ("first", "second")
    )
    return {
        (min(i, j), max(i, j)): correlation
        for i, j, correlation in zip(first, second, pairs["correlation"].tolist(), strict=True)
        if i >= 0 and j >= 0
    }
