"""Fits cost models to accident records. This package knows nothing of solvers or GIS."""
