"""What the default method is compared with: the paper's method, greedy rules and the plain models."""
