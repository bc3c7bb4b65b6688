"""A released import path. Use `mnet.tpa.report`."""

from mnet.tpa.report import plot_budget, plot_conditioning, plot_contributions, plot_forces, plot_prediction

__all__ = ["plot_budget", "plot_conditioning", "plot_contributions", "plot_forces", "plot_prediction"]
