"""Sine fits, and their check by Monte Carlo."""
