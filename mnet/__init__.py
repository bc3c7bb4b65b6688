"""Results from vibration measurements, with defensible uncertainties."""

__version__ = "0.1.0"
