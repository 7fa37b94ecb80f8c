"""Lays features on a line: HCAs, no-go areas, crossings, water and valves."""
