"""Read raster files as elevations in metres. `finding.find_rasters` is the entry point."""
