"""The files of a calibration against the cantilever: its job, and the fields that DIC systems export."""

from mnet.cantilever.io.field_file import read_field
from mnet.cantilever.io.job_file import load_job

__all__ = ["load_job", "read_field"]
