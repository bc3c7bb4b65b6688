"""A released import path. Use `mnet.tpa.io`."""

from mnet.tpa.io import Contents, Function, Layout, read_functions

__all__ = ["Contents", "Function", "Layout", "read_functions"]
