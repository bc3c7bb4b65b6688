"""A released import path. Use `mnet.pretest.io`."""

from mnet.pretest.io import write_plan

__all__ = ["write_plan"]
