"""Universal files for the tests, written field by field as dataset 58 lays them out."""

import numpy as np

AXES = {"X": 1, "Y": 2, "Z": 3}
CODES = {None: 0, "displacement": 8, "velocity": 11, "acceleration": 12, "force": 13, "pressure": 15}


def _place(name, entity):
    node, direction = (int(name[:-2]), int(f"{name[-2]}{AXES[name[-1]]}")) if name else (0, 0)
    return f" {entity:<10}{node:10}{direction:4}"


def _axis(code, unit="NONE"):
    return f"{code:10}    0    0    0 {'NONE':<20} {unit:<20}"


def function(
    values, response="1+Z", reference="", *, kind=4, step=1.0, quantity="acceleration", unit="NONE", per="NONE",
    binary=None, entity="NONE",
):  # fmt: skip
    """One evenly spaced function in double precision. `binary` is a byte order, "<" or ">"."""
    values = np.ascontiguousarray(values, dtype=np.result_type(np.asarray(values), float))
    numbers = values.view(float)
    header = [
        *["NONE"] * 5,
        f"{kind:5}{0:10}{0:5}{0:10}{_place(response, entity)}{_place(reference, 'NONE')}",
        f"{6 if np.iscomplexobj(values) else 4:10}{len(values):10}{1:10}{0:13.5e}{step:13.5e}{0:13.5e}",
        _axis(17 if kind == 1 else 18),
        _axis(CODES[quantity], unit),
        _axis(13 if kind == 4 else 0, per),
        _axis(0),
    ]
    if binary:
        opening = f"    58b{1 + (binary == '>'):6}{2:6}{11:12}{numbers.nbytes:12}"
        body = numbers.astype(f"{binary}f8").tobytes()
    else:
        rows = (numbers[start : start + 4] for start in range(0, len(numbers), 4))
        opening, body = "    58", "".join("".join(f"{x:20.12e}" for x in row) + "\n" for row in rows).encode()
    return "\n".join(["    -1", opening, *header, ""]).encode() + body + b"    -1\n"


MILLIMETRES = b"""    -1
   164
         5mm (milli newton)            2
  1.00000000000000000D+03  1.00000000000000000D+03  1.00000000000000000D+00
  2.73149999999999960D+02
    -1
"""
