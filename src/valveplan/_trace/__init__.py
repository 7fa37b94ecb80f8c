"""Step 3, with --trace: follow spilled oil down the DEM from each node. `paths.trace_paths` is the entry point."""
