"""Where spilled oil runs: paths down the DEM from every node."""
