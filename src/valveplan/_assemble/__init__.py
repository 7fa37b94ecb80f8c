"""Step 4: assemble a line from its route, by sampling the DEM and laying HCAs and valves on it."""
