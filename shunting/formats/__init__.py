"""The files that cars come in."""
