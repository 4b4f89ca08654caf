"""The arrays and formulations that the solvers share."""
