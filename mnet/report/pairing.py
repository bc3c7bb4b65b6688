"""A released import path. Use `mnet.updating.report`."""

from mnet.updating.report import plot_pairing

__all__ = ["plot_pairing"]
