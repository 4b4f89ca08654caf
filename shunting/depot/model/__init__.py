"""Arrays and formulations that the solvers share."""
