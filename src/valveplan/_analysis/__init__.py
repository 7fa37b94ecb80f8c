"""Plan, evaluate, compare, frontier and study, and their results. Knows nothing of the command line."""
