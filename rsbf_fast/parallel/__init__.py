"""Many independent tasks: batches, processes, Dask clusters and the progress bar."""
