"""The driver and what plugs into it, compiled by numba. Imported only on a cache miss."""
