"""Converting the Z and the attributes of features, whatever their format."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from registry.arrays import Floats, Integers
from registry.errors import RegistryError
from registry.exports.map_data.change import Change, Task
from registry.exports.map_data.labels import UNITS, Label, as_json, attribute_labels, unit_in_name
from registry.formats.tables.units import plain, split_unit
from registry.wording import listing

DECIMALS = 5
"""Of a height that is stored as text."""

_NOTICEABLE_M = 0.001
_HEIGHT_NAMES = {
    "z",
    "h",
    "height",
    "elev",
    "elevation",
    "altitude",
    "contour",
    "høyde",
    "hoyde",
    "hoehe",
    "kote",
}


@dataclass(frozen=True)
class Features:
    """Some features of a layer, as their vertices."""

    names: Sequence[object]
    """What a message calls each feature."""
    owner: Integers
    """Each vertex's place in ``names``, in rising order."""
    x: Floats
    y: Floats
    z: Floats
    """NaN where there is none."""


@dataclass(frozen=True)
class Layer:
    name: str
    """For messages."""
    crs: str | None
    has_z: bool
    fields: Sequence[str]
    labels: str | None
    """Of the attributes that have been converted, as JSON."""


def chosen_fields(task: Task, layer: Layer) -> list[str]:
    """A name that the layer has in another case will do."""
    found = []
    for name in task.request.attributes:
        same = [own for own in layer.fields if own == name]
        found += same or [own for own in layer.fields if own.casefold() == name.casefold()]
    return list(dict.fromkeys(found))


def check_attributes(task: Task, file: str, layers: Sequence[Layer]) -> None:
    """Refuse before the work a request that the file cannot meet."""
    request = task.request
    fields = dict.fromkeys(name for layer in layers for name in layer.fields)
    listed = f"Its attributes are: {listing(fields) or 'none'}."
    for name in request.attributes:
        if name.casefold() not in map(str.casefold, fields):
            raise RegistryError(f"{file} has no attribute {name}. {listed}")
    has_z = any(layer.has_z for layer in layers)
    if not request.attributes and (not has_z or request.z is False):
        raise RegistryError(
            f"{file} has no Z to convert. Name an attribute of heights with --attribute. {listed}"
        )
    if request.attributes and has_z and request.z is None:
        raise RegistryError(
            f"{file} has Z too. Give --z to convert that as well, or --no-z to leave it as it is."
        )


class LayerChange:
    def __init__(
        self, task: Task, layer: Layer, *, epoch: float | None = None, is_geojson: bool = False
    ) -> None:
        self.fields = chosen_fields(task, layer)
        self.has_z = layer.has_z and task.request.z is not False
        self._task, self._is_geojson, self._spread_m = task, is_geojson, 0.0
        self._change = change = Change(task, layer.name, layer.crs, epoch=epoch, is_geojson=is_geojson)
        z_unit, labels = change.check_z() if self.has_z else "m", attribute_labels(layer.labels, layer.name)
        units = {name: change.check_attribute(name, labels.get(name)) for name in self.fields}
        self._z_metres, self._metres = UNITS[z_unit][1], {name: UNITS[own][1] for name, own in units.items()}
        labels |= {name: Label(None, task.end, unit) for name, unit in units.items()}
        self.labels = as_json(labels) if units else None
        """The attributes' new labels, or None if the old ones stay."""
        # A CRS speaks of Z, or else of the attributes whose names have no unit.
        unit = z_unit if layer.has_z else units[min(units, key=lambda name: bool(unit_in_name(name)))]
        self.crs = change.new_label(unit) if self.has_z or not layer.has_z else None
        """The new CRS, or None if the old one stays."""
        warnings = [f"{layer.name} keeps its Z, and so its CRS."] * (self.crs is None)
        left = [
            name
            for name in layer.fields
            if name not in labels and _HEIGHT_NAMES & {plain(name), split_unit(name)[0]}
        ]
        if left:
            warnings.append(f"{layer.name} keeps {listing(left)} unchanged. For heights, give --attribute.")
        task.outcome.remark(warnings=warnings)

    @staticmethod
    def is_needed(task: Task, layer: Layer) -> bool:
        return bool(chosen_fields(task, layer)) or (layer.has_z and task.request.z is not False)

    def convert(self, features: Features, attributes: dict[str, Floats]) -> tuple[Floats, dict[str, Floats]]:
        """The new Z and attributes. A placeholder stays as it is, and a height outside the grid becomes NaN."""
        change, z = self._change, features.z
        is_height = self._task.placeholders.are_heights(z) & self.has_z
        change_m = change.at(features.x, features.y, np.where(is_height, z, 0) * self._z_metres)
        if self.has_z:
            z = self._changed(z, change_m, features, features.owner)
        if not attributes:
            return z, {}
        # One number stands for a whole line or area. The middle of its changes is nearest to all of them.
        lowest, highest = np.full((2, len(features.names)), np.nan)
        present, starts = np.unique(features.owner, return_index=True)
        lowest[present], highest[present] = (
            own.reduceat(change_m, starts) for own in (np.minimum, np.maximum)
        )
        new, each = {}, np.arange(len(features.names))
        for name, values in attributes.items():
            has_value = self._task.placeholders.are_heights(values)
            self._spread_m = np.fmax.reduce((highest - lowest)[has_value] / 2, initial=self._spread_m)
            placeless = np.setdiff1d(each[has_value], present)
            if placeless.size and not self._task.request.allow_outside:
                raise RegistryError(
                    f"{change.name}, feature {features.names[placeless[0]]}, has no geometry, so its {name} cannot be "
                    "converted. --allow-outside leaves it empty."
                )
            new[name] = self._changed(values, (lowest + highest) / 2, features, each, name)
        return z, new

    def _changed(
        self, old: Floats, change_m: Floats, features: Features, owner: Integers, field: str | None = None
    ) -> Floats:
        """The new values of an attribute, or else of Z."""
        change, placeholders = self._change, self._task.placeholders
        metres, what = (
            (self._z_metres, "") if field is None else (self._metres[field], f" attribute {field},")
        )

        def place(index: int) -> str:
            return f"{change.name}, feature {features.names[owner[index]]},{what}"

        is_height, can_be_empty = placeholders.are_heights(old), field is not None or not self._is_geojson
        placeholders.check(old, is_height, place, metres=metres, doubts_zero=True)
        change.count(
            change_m[is_height], lambda k: place(np.flatnonzero(is_height)[k]), can_be_empty=can_be_empty
        )
        return np.where(is_height, old + change_m / metres, old)

    def finish(self) -> None:
        if self._spread_m > _NOTICEABLE_M:
            words = (
                f"{self._change.name}: the change varies along a feature, and an attribute has one value for all of "
                f"it. That is off by up to {1000 * self._spread_m:,.0f} mm at a vertex. Split long features first."
            )
            self._task.outcome.remark(warnings=[words])


def numbers(values: Sequence[object], names: Sequence[object], layer: str, field: str) -> Floats:
    """An attribute's values, with NaN for the empty ones."""
    for name, value in zip(names, values, strict=True):
        if value is not None and type(value) not in (int, float):
            raise RegistryError(
                f"{layer}, feature {name}: its {field} is {value!r}, which is not stored as a number."
            )
    return np.array(values, float)
