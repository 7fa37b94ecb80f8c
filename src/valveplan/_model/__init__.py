"""The line as arrays, drain-down, prices, rules and arc costs. Knows nothing of files, CRSs or solvers."""
