"""Dynamic programming through the day, on one set of open platforms."""
