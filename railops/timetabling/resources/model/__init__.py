"""Route graphs as the solvers use them, their conflicts, and a working schedule."""
