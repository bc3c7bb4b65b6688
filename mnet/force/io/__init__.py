"""The files of a force calibration: its job, readings, time records and certificates."""

from mnet.force.io.job_file import load_job

__all__ = ["load_job"]
