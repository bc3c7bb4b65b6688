"""A released import path. Use `mnet.tap.report`."""

from mnet.tap.report import plot_hits, plot_spectrum

__all__ = ["plot_hits", "plot_spectrum"]
