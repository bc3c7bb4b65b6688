"""Fitting the 3D model to measured frequencies, and planning such a measurement."""
