"""Step 1: read vector files, rasters and tables. These readers know nothing of pipelines."""
