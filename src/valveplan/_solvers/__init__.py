"""Shortest-path solvers behind one protocol. They know nothing of oil, money or GIS."""
