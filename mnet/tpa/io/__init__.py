"""The files of a transfer path analysis: its job, its measurements and its saved forces."""

from mnet.tpa.io.files import Files, Layout, read_functions
from mnet.tpa.io.force_file import ForceFile, load_forces, save_forces
from mnet.tpa.io.function import Contents, Function
from mnet.tpa.io.job_file import load_job
from mnet.tpa.io.measurements import load_frf, load_responses

__all__ = [
    "Contents",
    "Files",
    "ForceFile",
    "Function",
    "Layout",
    "load_forces",
    "load_frf",
    "load_job",
    "load_responses",
    "read_functions",
    "save_forces",
]
