"""A stage's jobs side by side, on local processes or on a Dask cluster."""
