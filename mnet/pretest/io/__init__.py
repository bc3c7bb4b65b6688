"""A design's plan, as a study file to fill in."""

from mnet.pretest.io.plan_file import write_plan

__all__ = ["write_plan"]
