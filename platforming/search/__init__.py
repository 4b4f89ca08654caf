"""The default method: a tree over the open platforms for the bound, and windows of time for the plans."""
