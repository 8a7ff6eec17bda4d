"""The public site: a map, datasheets, height conversion and downloads."""
