"""The default method: column generation for the bound, and diving, annealing and exact neighbourhoods for plans."""
