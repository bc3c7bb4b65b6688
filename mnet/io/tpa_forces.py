"""A released import path. Use `mnet.tpa.io`."""

from mnet.tpa.io import ForceFile, load_forces, save_forces

__all__ = ["ForceFile", "load_forces", "save_forces"]
