"""The pulse algorithm (Lozano and Medaglia, 2013) for the resource-constrained shortest path."""
