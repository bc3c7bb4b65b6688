"""A released import path. Use `mnet.force.report`."""

from mnet.force.report import plot_monte_carlo, plot_resonance, plot_sensitivity, plot_shares

__all__ = ["plot_monte_carlo", "plot_resonance", "plot_sensitivity", "plot_shares"]
