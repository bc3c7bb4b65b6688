"""Pretest design: what to make and what to measure, before any frequency is known."""

from mnet.pretest.planning import design
from mnet.pretest.result import Design

__all__ = ["Design", "design"]
