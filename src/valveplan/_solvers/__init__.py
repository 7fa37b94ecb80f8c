"""Holds the shortest-path solvers, which share one protocol. They know nothing of oil, money or GIS."""
