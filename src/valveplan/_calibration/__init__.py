"""Fits cost models to accident records. It knows nothing of solvers or GIS."""
