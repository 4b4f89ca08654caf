"""The relaxation over patterns, solved roughly but fast: the first bounds of the default method."""
