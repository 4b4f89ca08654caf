"""The checker's own reasoning about what a plan claims beyond its moves. No solver imports it."""
