"""The circulation and the depots: its layovers, the links that come back, and making room where one objects."""
