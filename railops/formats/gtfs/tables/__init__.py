"""A feed's tables, each read on its own terms."""
