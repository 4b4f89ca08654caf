"""Sections, penalties and shared platforms, as arrays."""
