"""Solves the resource-constrained shortest path problem with the pulse algorithm (Lozano and Medaglia, 2013).

A pulse is a partial path from the source. Its label holds its cost so far, followed by its use of each resource.
"""
