"""Pretest design: what to make and what to measure, before any frequency is known."""

from mnet.updating.design.designing import design
from mnet.updating.design.result import Design

__all__ = ["Design", "design"]
