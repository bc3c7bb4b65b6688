"""The starter of `mnet cantilever`: a job file, with two simulated fields."""

import json

import numpy as np

from mnet.arrays import Floats
from mnet.cantilever import in_plane_field, mode_shape

_JOB = """\
# Calibration of a DIC system against the cantilever. The two fields are SIMULATED: that system
# reads 0.2 % high, with noise of 0.8 µm in the plane and 1.5 µm out of it.
format = 1
title = "Simulated DIC system"
positioning = {{ standard = "0.14 mm" }}   # of a point on the specimen: about one pixel

# "±" is the half-width of a rectangular distribution.
[cantilever]                     # the thin blade, from the step at its root to its tip
length = {{ value = "160.02 mm", standard = "2.3 um" }}
width = {{ value = "40.01 mm", standard = "2.3 um" }}
nu = "0.33 ± 0.03"               # for in-plane loads
thickness = "4.009 ± 0.004 mm"   # these three are optional, and give the natural frequencies
modulus = "73.1 ± 1.5 GPa"
density = "2780 ± 10 kg/m^3"

[files]                          # exports of VIC-3D, GOM/ZEISS, DICe and Istra4D are recognised
# unit = "mm"                    # where the file states none
# scale = "0.14 mm/px"           # for a file in pixels
# columns = {{ x = "X0", y = "Y0", u = "dX", v = "dY" }}   # for any other table
# deformed = true                # its coordinates are those under load

[frame]                          # the specimen's axes, in the file's coordinates
origin = ["-60 mm", "5 mm"]      # a point on the blade's centre line
origin_from_root = "20 mm"       # and how far along the blade that lies
x_axis = [1, 0, 0]               # from the root to the tip
y_axis = [0, 1, 0]               # across; z is x × y

[gauge]                          # what is compared, in the specimen's frame
x = ["10 mm", "158 mm"]          # from the root: leave out a quarter of the width
y = ["-19 mm", "19 mm"]

[[cases]]                        # a case may have [cases.files], [cases.frame] and [cases.gauge] of its own
name = "bending"
file = {bending}
load = "in-plane"
reading = {{ value = "-516.0 um", standard = "0.61 um" }}   # traceable, and signed: along y
root_rotation = "fitted"         # a real root yields; or give a measured "-0.30 ± 0.01 mrad"
# root_shift = "-1.2 ± 0.5 um"   # from a second indicator, at the root

[[cases]]
name = "mode 1"
file = {mode}
load = "out-of-plane"
mode = 1
reading = {{ value = "282.5 um", standard = "1 um" }}       # along z, at the instant of the images
short_of_tip = "3 ± 0.2 mm"      # where the reading was taken
frequency = "126 Hz"             # optional: checks the mode's number
"""
_LENGTH, _WIDTH, _GAIN = 160.02, 40.01, 1.002


def files(stem: str) -> dict[str, bytes]:
    """Return the job file and its two fields, by name."""
    rng = np.random.default_rng(1)
    x, y = (grid.ravel() for grid in np.meshgrid(np.arange(3.0, 160, 2), np.arange(-18.0, 19, 2)))
    rotation = -0.3e-3
    bending = -0.516 - rotation * _LENGTH
    m_x, m_y = in_plane_field(x, y, length=_LENGTH, width=_WIDTH, nu=0.33)
    in_plane = {"u": bending * m_x - rotation * y, "v": bending * m_y + rotation * x}
    out_of_plane = {"w": 0.2825 * mode_shape(1, x / _LENGTH) / mode_shape(1, 1 - 3 / _LENGTH)}
    names = {"bending": f"{stem}-bending.csv", "mode": f"{stem}-mode-1.csv"}
    texts = {
        f"{stem}.toml": _JOB.format(**{key: json.dumps(n, ensure_ascii=False) for key, n in names.items()}),
        names["bending"]: _table(x, y, in_plane, 0.8e-3, rng),
        names["mode"]: _table(x, y, out_of_plane, 1.5e-3, rng),
    }
    return {name: text.encode() for name, text in texts.items()}


def _table(x: Floats, y: Floats, true: dict[str, Floats], noise: float, rng: np.random.Generator) -> str:
    """Write a simulated field as CSV, in mm and in the camera's frame."""
    seen = [_GAIN * each + noise * rng.standard_normal(len(x)) for each in true.values()]
    header = ",".join(f"{name} (mm)" for name in ("x", "y", *true))
    rows = (
        ",".join([f"{a - 80:g}", f"{b + 5:g}", *(f"{each:.5f}" for each in rest)])
        for a, b, *rest in zip(x, y, *seen, strict=True)
    )
    return "\n".join(["# Simulated", header, *rows, ""])
