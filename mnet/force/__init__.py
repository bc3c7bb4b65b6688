"""Sinusoidal calibration of a force transducer on a shaker, after Hassan, Schlegel, Kumme and Tutsch."""

from mnet.force.calibration import Calibration, Point, Sweep, calibrate
from mnet.force.instruments import Certificate, Instrument, Instruments, LowPass, Response
from mnet.force.job import AirDrag, Isolation, Job
from mnet.force.load import LoadMass, distribution_factor
from mnet.force.readings import Reading
from mnet.force.second_order import SecondOrder, fit_second_order

__all__ = [
    "AirDrag",
    "Calibration",
    "Certificate",
    "Instrument",
    "Instruments",
    "Isolation",
    "Job",
    "LoadMass",
    "LowPass",
    "Point",
    "Reading",
    "Response",
    "SecondOrder",
    "Sweep",
    "calibrate",
    "distribution_factor",
    "fit_second_order",
]
