"""A released import path. Use `mnet.updating.report`."""

from mnet.updating.report import plot_convergence, plot_residuals

__all__ = ["plot_convergence", "plot_residuals"]
