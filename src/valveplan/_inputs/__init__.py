"""Users' routes, DEMs, overlays and tables, turned into the model's arrays. Knows nothing of solvers."""
