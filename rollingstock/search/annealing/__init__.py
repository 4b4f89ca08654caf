"""Less empty running for a fleet that is settled, by simulated annealing on its duties."""
