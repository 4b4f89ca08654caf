"""What the solvers share: the options of each train, the rows over them, and a working plan."""
