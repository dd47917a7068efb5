"""Running replicates and sweeps: here, on this machine's cores or on Dask, and resuming them."""
