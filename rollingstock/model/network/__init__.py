"""The time-expanded network of one unit type."""
