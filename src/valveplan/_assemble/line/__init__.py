"""Builds a line from a route or a profile table, with its elevations and pipe attributes."""
