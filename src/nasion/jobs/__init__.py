"""Runs functions here or on a Dask cluster, and stores their results. It knows nothing of EEG."""
