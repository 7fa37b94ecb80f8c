"""Raster files, as elevations in metres."""
