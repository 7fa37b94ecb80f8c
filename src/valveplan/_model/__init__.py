"""The model of spills, costs and siting rules, on plain arrays. It knows nothing of files, maps or solvers."""
