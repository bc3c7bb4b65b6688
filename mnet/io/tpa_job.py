"""A released import path. Use `mnet.tpa.io`."""

from mnet.tpa.io import load_job

__all__ = ["load_job"]
