"""The XML of a QGIS project. It has only what differs from QGIS's defaults."""

import re
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from matplotlib.colors import to_rgb

from registry.geodesy.position_system import PositionSystem
from registry.reports.legends import INK
from registry.reports.page import Style
from registry.reports.qgis.themes import Theme

Bounds = tuple[float, float, float, float]
"""West, south, east and north."""

_LABELS_FROM_SCALE = 100_000
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


@dataclass(frozen=True)
class Layer:
    name: str
    abstract: str
    source: str
    dimension: int | None
    """0 for points, 1 for lines and 2 for areas. None for a table."""
    theme: Theme
    is_shown: bool
    label: str = ""
    """An expression of QGIS."""


def _add(parent: Element, tag: str, text: object = None, /, **attributes: object) -> Element:
    element = SubElement(parent, tag, {name: str(value) for name, value in attributes.items()})
    element.text = None if text is None else str(text)
    return element


def _add_crs(parent: Element, system: PositionSystem) -> None:
    described = _add(parent, "spatialrefsys", nativeFormat="Wkt")
    _add(described, "wkt", system.crs.to_wkt())
    _add(described, "srid", system.epsg)
    _add(described, "authid", f"EPSG:{system.epsg}")
    _add(described, "description", system.name)
    _add(described, "geographicflag", "true")


def _colour(colour: str, opacity: int = 255) -> str:
    return ",".join(str(part) for part in [*(round(255 * share) for share in to_rgb(colour)), opacity])


def _add_stroke(symbol: Element, kind: str, options: Mapping[str, object], level: int) -> Element:
    stroke = _add(symbol, "layer", **{"class": kind, "enabled": 1, "pass": level})
    listed = _add(stroke, "Option", type="Map")
    for option, value in options.items():
        _add(listed, "Option", name=option, value=value, type="QString")
    return stroke


def _add_symbol(symbols: Element, name: str, style: Style, dimension: int, level: int) -> None:
    is_ring = style.marker == "ring"
    marker = {
        "name": "triangle" if style.marker == "triangle" else "circle",
        "size": (3 if style.marker == "triangle" else 2) * style.weight,
        "color": _colour(style.colour, 60 if is_ring else 255),
        "outline_color": _colour(style.colour if is_ring else INK),
        "outline_width": 0.6 if is_ring else 0.1,
    }
    line = {"line_color": _colour(style.colour), "line_width": 0.45 * style.weight**2, "capstyle": "round"}
    fill = {"color": _colour(style.colour, 110), "outline_color": _colour(INK), "outline_width": 0.15}
    kind, options = ("marker", "line", "fill")[dimension], (marker, line, fill)[dimension]
    symbol = _add(symbols, "symbol", name=name, type=kind, alpha=1)
    _add_stroke(symbol, f"Simple{kind.capitalize()}", options, level)
    if is_ring and dimension:
        # A short section or a small loop would not be seen on a map of the country.
        holder = "MarkerLine" if dimension == 1 else "CentroidFill"
        middle = _add_stroke(symbol, holder, {"placement": "centralpoint"}, level)
        _add_symbol(middle, f"@{name}@1", replace(style, weight=3.5), 0, level)


def _add_renderer(parent: Element, theme: Theme, dimension: int) -> None:
    renderer = _add(parent, "renderer-v2", type="RuleRenderer", symbollevels=1)
    rules, symbols = _add(renderer, "rules", key=f"{{{uuid.uuid4()}}}"), _add(renderer, "symbols")
    # A symbol's number is also its place in the order of drawing, where the rest comes first.
    for number, (condition, style) in [*enumerate(theme.rules, 1), (0, ("ELSE", theme.rest))]:
        _add(rules, "rule", key=f"{{{uuid.uuid4()}}}", filter=condition, label=style.label, symbol=number)
        _add_symbol(symbols, str(number), style, dimension, number)


def _add_labels(parent: Element, expression: str) -> None:
    settings = _add(_add(parent, "labeling", type="simple"), "settings")
    text = _add(
        settings, "text-style", fieldName=expression, isExpression=1, fontSize=8, textColor=_colour(INK)
    )
    _add(text, "text-buffer", bufferDraw=1, bufferSize=0.8, bufferColor=_colour("white"))
    _add(settings, "placement", placement=0, dist=1.5, distUnits="MM")
    _add(settings, "rendering", drawLabels=1, scaleVisibility=1, scaleMin=0, scaleMax=_LABELS_FROM_SCALE)


def _add_layer(parent: Element, key: str, layer: Layer, system: PositionSystem) -> None:
    geometry = "No geometry" if layer.dimension is None else ("Point", "Line", "Polygon")[layer.dimension]
    element = _add(
        parent, "maplayer", type="vector", geometry=geometry, readOnly=1, labelsEnabled=int(bool(layer.label))
    )
    _add(element, "id", key)
    _add(element, "datasource", layer.source)
    _add(element, "layername", layer.name)
    _add(element, "abstract", layer.abstract)
    _add(_add(element, "resourceMetadata"), "abstract", layer.abstract)
    _add(element, "provider", "postgres", encoding="")
    if layer.dimension is not None:
        _add_crs(_add(element, "srs"), system)
        _add_renderer(element, layer.theme, layer.dimension)
        if layer.label:
            _add_labels(element, layer.label)


def project_xml(
    title: str, groups: Mapping[str, Sequence[Layer]], system: PositionSystem, bounds: Bounds
) -> bytes:
    """Groups and layers come in the order of QGIS's list, the uppermost first."""
    root = Element("qgis", projectname=title, version="3.22.0")
    _add(root, "title", title)
    _add_crs(_add(root, "projectCrs"), system)
    tree, layers = _add(root, "layer-tree-group"), _add(root, "projectlayers")
    for name, members in groups.items():
        group = _add(tree, "layer-tree-group", name=name, checked="Qt::Checked", expanded=1)
        for layer in members:
            key = f"layer_{uuid.uuid4().hex}"
            _add(
                group,
                "layer-tree-layer",
                id=key,
                name=layer.name,
                source=layer.source,
                providerKey="postgres",
                checked="Qt::Checked" if layer.is_shown else "Qt::Unchecked",
                expanded=int(layer.is_shown),
            )
            _add_layer(layers, key, layer, system)
    corners = dict(zip(("xmin", "ymin", "xmax", "ymax"), bounds, strict=True))
    canvas = _add(root, "mapcanvas", name="theMapCanvas")
    _add(canvas, "units", "degrees")
    extent = _add(canvas, "extent")
    for corner, degrees in corners.items():
        _add(extent, corner, degrees)
    _add_crs(_add(canvas, "destinationsrs"), system)
    _add_crs(_add(_add(root, "ProjectViewSettings"), "DefaultViewExtent", **corners), system)
    properties = _add(root, "properties")
    # Without this, QGIS passes over the project's CRS.
    _add(_add(properties, "SpatialRefSys"), "ProjectionsEnabled", 1, type="int")
    if ellipsoid := system.crs.ellipsoid:
        axes = f"PARAMETER:{ellipsoid.semi_major_metre}:{ellipsoid.semi_minor_metre}"
        _add(_add(properties, "Measure"), "Ellipsoid", axes, type="QString")
    indent(root)
    return _NOT_IN_XML.sub("\ufffd", tostring(root, encoding="unicode")).encode()
