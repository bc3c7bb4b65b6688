"""Evaluates uncertainty by the GUM (JCGM 100) and its first supplement (JCGM 101), for any measurement.

Gather `Quantity` values in `Inputs`, call `propagate` for the linear budget, and check it with `monte_carlo`.
"""

from mnet.gum.constraint import Sum
from mnet.gum.coverage import Coverage
from mnet.gum.inputs import Inputs
from mnet.gum.propagation import BudgetRow, Estimate, Evaluation, propagate
from mnet.gum.quantity import Component, Quantity
from mnet.gum.rounding import rounded
from mnet.gum.sampling import MonteCarlo, Sampled, monte_carlo

__all__ = [
    "BudgetRow",
    "Component",
    "Coverage",
    "Estimate",
    "Evaluation",
    "Inputs",
    "MonteCarlo",
    "Quantity",
    "Sampled",
    "Sum",
    "monte_carlo",
    "propagate",
    "rounded",
]
