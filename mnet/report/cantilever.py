"""A released import path. Use `mnet.cantilever.report`."""

from mnet.cantilever.report import plot_bands, plot_contributions, plot_maps

__all__ = ["plot_bands", "plot_contributions", "plot_maps"]
