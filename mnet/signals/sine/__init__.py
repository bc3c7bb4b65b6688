"""Sine fits, with their uncertainty."""
