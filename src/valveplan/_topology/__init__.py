"""Step 2: join the parts of a layer into one route (`merge`), or split a network into lines (`split`).

A *part* is one line string of the layer. A *joint* connects two parts, and a *piece* is a set of connected parts. A
*way* is a path through them. A *stop* is a place that the user gave with --start or --end.
"""
