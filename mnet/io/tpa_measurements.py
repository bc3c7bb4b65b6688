"""A released import path. Use `mnet.tpa.io`."""

from mnet.tpa.io import Files, load_frf, load_responses

__all__ = ["Files", "load_frf", "load_responses"]
