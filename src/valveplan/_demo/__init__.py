"""Generates the synthetic example data that `valveplan demo` writes."""
