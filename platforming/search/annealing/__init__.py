"""Compiled simulated annealing: the plans of the default method."""
