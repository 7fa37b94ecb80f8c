"""Cost models from accident records, and valve prices from quotes. Knows nothing of solvers or GIS."""
