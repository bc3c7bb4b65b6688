"""Transfer path analysis with complex, correlated uncertainty, after Meggitt et al. (2020)."""

from mnet.tpa.analysis import Analysis, Job, Spectrum, analyse
from mnet.tpa.diagnostics import Validation, completeness, condition_number, validate
from mnet.tpa.forces import contributions, identify_forces, predict
from mnet.tpa.intervals import Interval, magnitude, phase
from mnet.tpa.measurements import exact, from_covariance, from_hits, from_repeats
from mnet.tpa.ranking import Ranking, rank_paths
from mnet.tpa.sampling import Simulation, monte_carlo
from mnet.tpa.substructuring import couple, decouple, join
from mnet.tpa.uncertain import Uncertain
from mnet.tpa.virtual_point import VirtualPoint, to_virtual_point

__all__ = [
    "Analysis",
    "Interval",
    "Job",
    "Ranking",
    "Simulation",
    "Spectrum",
    "Uncertain",
    "Validation",
    "VirtualPoint",
    "analyse",
    "completeness",
    "condition_number",
    "contributions",
    "couple",
    "decouple",
    "exact",
    "from_covariance",
    "from_hits",
    "from_repeats",
    "identify_forces",
    "join",
    "magnitude",
    "monte_carlo",
    "phase",
    "predict",
    "rank_paths",
    "to_virtual_point",
    "validate",
]
