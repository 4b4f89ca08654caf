"""Turns that keep to the published tracks."""
