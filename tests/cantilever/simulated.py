"""Simulated fields, and the files in which each DIC system would export them."""

import io

import numpy as np

from mnet import Quantity
from mnet import cantilever as c

L, W, NU, TIP = 0.160, 0.040, 0.33, 516e-6
BLADE = c.Cantilever(
    Quantity.from_standard(L, 2.3e-6), Quantity.from_standard(W, 2.3e-6), nu=Quantity.from_standard(NU, 0.033)
)
READING = Quantity.from_standard(TIP, 0.61e-6)
JOB = """\
positioning = { standard = "0.14 mm" }
[cantilever]
length = "160 ± 0.004 mm"
width = "40 ± 0.004 mm"
nu = "0.33 ± 0.03"
[[cases]]
name = "bending"
file = "field.csv"
load = "in-plane"
reading = "516 ± 1 um"
"""


def grid(rows=19):
    return [
        a.ravel() for a in np.meshgrid(np.linspace(0.012, 0.158, 4 * rows), np.linspace(-0.019, 0.019, rows))
    ]


def bent(x, y, *, rotation=0.0):
    """(u, v) of the simulated blade, with the tip at TIP."""
    m_x, m_y = c.in_plane_field(x, y, length=L, width=W, nu=NU)
    return (TIP - rotation * L) * m_x - rotation * y, (TIP - rotation * L) * m_y + rotation * x


def seen(*, offset=0.0, gain=1.0, noise=0.5e-6, rotation=0.0, seed=0, rows=19):
    """The arrays x, y, u and v of a system with these faults."""
    x, y = grid(rows)
    u, v = np.random.default_rng(seed).normal(offset + gain * np.array(bent(x, y, rotation=rotation)), noise)
    return {"x": x, "y": y, "u": u, "v": v}


def calibrated(arrays, load=None, blade=BLADE, **options):
    case = c.Case("case", load or c.InPlane(READING), c.Field.from_arrays(**arrays), **options)
    return c.calibrate(c.Job(blade, [case], positioning=0.14e-3))


def text(header, *columns, delimiter=",", newline="\n"):
    stream = io.StringIO()
    rows = np.column_stack(np.broadcast_arrays(*columns))
    np.savetxt(stream, rows, "%.9g", delimiter, header=header, comments="")
    return stream.getvalue().replace("\n", newline).encode()


def table(x, y, u, v):
    return text("x (mm),y (mm),u (um),v (um)", 1e3 * x, 1e3 * y, 1e6 * u, 1e6 * v)


def _with_bad(good, *bad):
    """Two invalid points after the valid ones."""
    return [
        np.append(np.broadcast_to(each, len(good[0])), [junk, junk])
        for each, junk in zip(good, bad, strict=True)
    ]


def vic(x, y, u, v):
    good = (1e3 * x, 1e3 * y, 0, 1e3 * u, 1e3 * v, 0, 0.01, 7e3 * x, 500 - 7e3 * y, 7e3 * u, -7e3 * v)
    header = ", ".join(f' "{name}"' for name in (*"XYZUVW", "sigma", *"xyuv"))
    return text(header, *_with_bad(good, 80, 3, 528, 0, 0, 0, -1, 9, 9, 0, 0), delimiter=", ")


def gom(x, y, u, v, units="# Units: length:mm angle:deg time:s", label="displacement"):
    preamble = [units, "# Stage: 2", "Surface component 1", "1;2;3", "# Date: 2024-03-01 10:15:00"]
    header = "\n".join([*preamble, f"id;x;y;z;{label}_x;{label}_y;{label}_z;epsilon_x"])
    good = (np.arange(len(x)), 1e3 * (x + u), 1e3 * (y + v), 0, 1e3 * u, 1e3 * v, 0, 0.1)
    columns = _with_bad(good, 1e6, 80, 3, 0, *4 * [np.nan])
    return text(header, *columns, delimiter=";", newline="\r\n").replace(b"nan", b"")


def dice(x, y, u, v):
    """At 0.125 mm a pixel, with the root's centre at (100, 400) of the image."""
    good = (np.arange(len(x)), 100 + 8e3 * x, 400 - 8e3 * y, 8e3 * u, -8e3 * v, 0.01, 0)
    columns = _with_bad(good, 1e6, 700, 400, 0, 0, 0.01, 0)
    columns[-2][-1] = columns[-1][-2] = -1
    header = (
        "***\n*** DICe\n***\nSUBSET_ID,COORDINATE_X,COORDINATE_Y,DISPLACEMENT_X,DISPLACEMENT_Y,SIGMA,MATCH"
    )
    return text(header, *columns)


def istra(x, y, u, v):
    import h5py

    stream = io.BytesIO()
    good = {"coordinate": (x + u, y + v, 0 * x), "displacement": (u, v, 0 * x)}
    with h5py.File(stream, "w") as file:
        for last, (group, arrays) in enumerate(good.items(), 1):
            for axis, values in zip("xyz", arrays, strict=True):
                file[f"{group}s/{group}_{axis}"] = np.append(1e3 * values, [5.0, 1e15]).reshape(2, -1)
            # Each group masks one of the two bad points.
            file[f"{group}s/mask"] = np.uint8(np.arange(len(x) + 2) != len(x) + 2 - last).reshape(2, -1)
    return stream.getvalue()
