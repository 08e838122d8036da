"""Many trips: chunks, workers, Dask, progress and resuming."""
