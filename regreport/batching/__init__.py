"""One formula over many datasets, on this machine's cores or on a Dask cluster."""
