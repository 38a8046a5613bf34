"""Where batches run: on this machine's cores and devices, or on a Dask cluster. It knows no geophysics."""
