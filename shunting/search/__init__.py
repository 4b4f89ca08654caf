"""The default method: exact codes for long tracks, column generation for short ones, and what options add."""
