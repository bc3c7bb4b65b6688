"""A released import path. Use `mnet.force.io`."""

from mnet.force.io import load_job

__all__ = ["load_job"]
