"""Sweeps: a spec becomes a cube, block by block, on a Dask cluster."""
