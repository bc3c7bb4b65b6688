"""Calibration of a full-field optical system against the cantilever reference material.

The method is that of Hack, Lin, Patterson and Sebastian, Meas. Sci. Technol. 26, 075004 (2015).
x runs from the root to the tip, y across from the centre line, and z = x × y out of the plane.
"""

from mnet.cantilever.beam import Cantilever, in_plane_field, mode_parameter, mode_shape, natural_frequencies
from mnet.cantilever.calibration import calibrate
from mnet.cantilever.field import Field, Frame, Gauge
from mnet.cantilever.job import Case, Job
from mnet.cantilever.prediction import InPlane, Prediction, Resonance, predict
from mnet.cantilever.regression import Comparison, compare
from mnet.cantilever.results import Calibration, CaseResult, ComponentResult

__all__ = [
    "Calibration",
    "Cantilever",
    "Case",
    "CaseResult",
    "Comparison",
    "ComponentResult",
    "Field",
    "Frame",
    "Gauge",
    "InPlane",
    "Job",
    "Prediction",
    "Resonance",
    "calibrate",
    "compare",
    "in_plane_field",
    "mode_parameter",
    "mode_shape",
    "natural_frequencies",
    "predict",
]
