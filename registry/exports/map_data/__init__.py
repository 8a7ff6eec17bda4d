"""Converting the heights in map data. A format's module changes a copy of the file, so all else stays as it was."""
