"""A released import path. Use `mnet.cantilever.io`."""

from mnet.cantilever.io import load_job

__all__ = ["load_job"]
