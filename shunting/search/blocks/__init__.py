"""The order of named blocks."""
