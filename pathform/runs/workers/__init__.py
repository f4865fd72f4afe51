"""Where jobs run: in worker processes, or on a Dask cluster."""
