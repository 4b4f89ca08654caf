"""What the default method is compared with: the paper's heuristic, rules of thumb and the plain model."""
