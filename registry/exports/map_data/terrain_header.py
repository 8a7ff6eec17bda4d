"""All that a GeoTIFF says beside its cells, as GDAL's VRT: rasterio's only way to the epoch and to XML metadata."""

from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import rasterio
import rasterio.shutil
from pyproj import CRS

_OF_THE_MODEL, _OF_THE_BAND = ("GeoTransform", "Metadata"), ("Description", "Offset", "Scale")
_NOT_METADATA = ("IMAGE_STRUCTURE", "DERIVED_SUBDATASETS", "SUBDATASETS")
_EPOCH = "coordinateEpoch"


def _kept(element: ElementTree.Element, tags: tuple[str, ...]) -> list[ElementTree.Element]:
    return [own for own in element if own.tag in tags and own.get("domain") not in _NOT_METADATA]


class Header:
    def __init__(self, model: Any) -> None:
        with rasterio.MemoryFile(ext=".vrt") as file:
            rasterio.shutil.copy(model, file.name, driver="VRT", copy_src_mdd="YES")
            self._old = ElementTree.fromstring(file.read().decode("utf-8", "replace"))
        self._model = model
        self.epoch = next((float(own.attrib[_EPOCH]) for own in self._old.findall(f"SRS[@{_EPOCH}]")), None)
        """The year of the coordinates."""

    def _system(self, crs: CRS) -> ElementTree.Element:
        system = ElementTree.Element("SRS", {_EPOCH: repr(self.epoch)} if self.epoch else {})
        system.text = crs.to_wkt()
        return system

    def write(
        self, path: Path, crs: CRS, unit: str, nodata: float | None, dtype: str, **options: Any
    ) -> None:
        """A GeoTIFF that has no cells yet."""
        new = ElementTree.Element("VRTDataset", self._old.attrib)
        new.extend([self._system(crs), *_kept(self._old, _OF_THE_MODEL)])
        band = ElementTree.SubElement(new, "VRTRasterBand", band="1", dataType=dtype.capitalize())
        band.extend(_kept(self._old.findall("VRTRasterBand")[0], _OF_THE_BAND))
        ElementTree.SubElement(band, "UnitType").text = unit
        if nodata is not None:
            ElementTree.SubElement(band, "NoDataValue").text = repr(nodata)
        with rasterio.MemoryFile(ElementTree.tostring(new, "unicode").encode(), ext=".vrt") as file:
            rasterio.shutil.copy(
                file.name, path, driver="GTiff", copy_src_mdd="YES", sparse_ok="YES", **options
            )
        # With COPY_SRC_MDD, GDAL 3.10 leaves out a band's own metadata.
        with rasterio.open(path, "r+") as written:
            for domain in {None, *self._model.tag_namespaces(1)} - {*_NOT_METADATA}:
                tags = self._model.tags(1, ns=domain)
                written.update_tags(
                    1, domain, **{key: tags[key] for key in tags if not key.startswith("STATISTICS_")}
                )

    def write_beside(self, path: Path, crs: CRS) -> None:
        """A file of GDAL's that overrules the CRS in a GeoTIFF's keys."""
        beside = ElementTree.Element("PAMDataset")
        beside.append(self._system(crs))
        path.write_text(ElementTree.tostring(beside, "unicode") + "\n", "utf-8")
