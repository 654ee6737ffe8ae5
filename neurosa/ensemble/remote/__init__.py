"""Runs a search's work on an executor, such as a Dask cluster."""
