"""A QGIS project whose layers read the registry's views."""
