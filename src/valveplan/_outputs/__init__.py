"""Results as files, tables and pages. Knows nothing of solvers."""
