"""A released import path. Use `mnet.cantilever.io`."""

from mnet.cantilever.io import read_field

__all__ = ["read_field"]
