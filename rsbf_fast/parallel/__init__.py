"""Many independent tasks: processes, Dask clusters and the progress bar."""
