"""The checker's rules, by subject. They read a plan's itineraries, and share no code with the solvers."""
