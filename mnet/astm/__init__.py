"""Elastic constants by the formulas of ASTM E1876, with the uncertainty budgets of UNCERT CoP 13."""

from mnet.astm.diagnosis import diagnose
from mnet.astm.evaluation import evaluate
from mnet.astm.result import ModeResult, Result, SpecimenResult

__all__ = ["ModeResult", "Result", "SpecimenResult", "diagnose", "evaluate"]
