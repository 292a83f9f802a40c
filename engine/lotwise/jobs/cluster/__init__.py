"""The same jobs on Dask. Nothing here is imported without a cluster."""
