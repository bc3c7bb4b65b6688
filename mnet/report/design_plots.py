"""A released import path. Use `mnet.pretest.report`."""

from mnet.pretest.report import plot_sets

__all__ = ["plot_sets"]
