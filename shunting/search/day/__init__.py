"""A rolling day: few formation tracks, or inbound trains that are humped between pulls."""
