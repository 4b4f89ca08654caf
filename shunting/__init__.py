"""How freight cars are sorted over a hump."""
