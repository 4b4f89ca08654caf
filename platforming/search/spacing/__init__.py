"""Where platforms cost nothing: trains on their preferred platforms, and then the most time between trains."""
