"""The measured functions in a UFF, NPZ, NPY or MAT file, known by its content."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mnet.arrays import Floats
from mnet.errors import InputError, check_limit, located, unknown
from mnet.io.output import PathLike
from mnet.io.text import read_bytes
from mnet.tpa.channels import quantities_of
from mnet.tpa.io.arrays import SIGNATURES, Arrays, read_arrays, texts
from mnet.tpa.io.function import (
    MAX_BYTES,
    MAX_COVARIANCE_ROWS,
    MAX_FUNCTIONS,
    MAX_VALUES,
    Contents,
    Function,
    Role,
)
from mnet.tpa.io.uff import read_uff

#: More are likelier to be lines or samples, along an axis that was mistaken.
MAX_ARRAY_RESPONSES = 1000
#: The variables that are found without being named, and the order of their axes.
_DEFAULT_AXES = {
    "hits": ("repeat", "line", "response", "reference"),
    "frf": ("line", "response", "reference"),
    "repeats": ("repeat", "line", "response"),
    "spectra": ("line", "response"),
    "records": ("repeat", "sample", "response"),
    "samples": ("sample", "response"),
}
_AXIS_SYNONYMS = {"hit": "repeat", "channel": "response"}
_FREQUENCIES = ("frequencies", "frequency", "freq", "f")


@dataclass(frozen=True, kw_only=True)
class Layout:
    """What a file leaves unsaid.

    An array takes one name for each row or column. In a universal file the names go to the functions in
    turn, and start again when they run out. A time record's row named "time" is its time axis, in s.

    Attributes:
        responses: Names in place of the file's own for the responses.
        references: Names in place of the file's own for the references.
        variable: The variable of an NPZ or MAT file that holds the measurement.
        axes: The array's axes in order, from `repeat`, `line` or `sample`, `response` and `reference`.
        rate: The sampling rate of an array of time records, in Hz.
    """

    responses: Sequence[str] | None = None
    references: Sequence[str] | None = None
    variable: str | None = None
    axes: Sequence[str] | None = None
    rate: float | None = None


@dataclass(frozen=True)
class Files:
    """The files of one measurement, and how to read them.

    Attributes:
        paths: The files, each alone or in a pair with its `Layout`.
        kind: What the responses measure, such as `mobility`, where the files leave it open.
        unit: A unit such as `g/N`, for all responses or by name, which overrules the files.
        ignore: The channels to leave out.
        rename: New names for channels or whole nodes, which `unit` and `ignore` then use.
        band: The lowest and the highest frequency to keep, in Hz.
    """

    paths: Sequence[PathLike | tuple[PathLike, Layout]]
    _: KW_ONLY
    kind: str | None = None
    unit: str | Mapping[str, str] | None = None
    ignore: Sequence[str] = ()
    rename: Mapping[str, str] = field(default_factory=dict)
    band: tuple[float, float] | None = None


def read_functions(path: PathLike, layout: Layout | None = None) -> Contents:
    """Read every function of a file, as it is stored.

    Args:
        path: A UFF, NPZ, NPY or MAT file. Its content tells which, not its name.
        layout: What the file leaves unsaid.
    """
    layout = layout or Layout()
    with located(file=str(path)):
        data = read_bytes(path, limit=MAX_BYTES)
        if not data.startswith(SIGNATURES):
            return Contents(_renamed(read_uff(data), layout))
        arrays = read_arrays(data)
        del data
        return _from_arrays(arrays, layout)


def _renamed(functions: Sequence[Function], layout: Layout) -> tuple[Function, ...]:
    """Deal the layout's names out to the functions, passing over coherences and the like."""
    result = list(functions)
    counted = [index for index, function in enumerate(functions) if function.role != "other"]
    for side, names in (("response", layout.responses), ("reference", layout.references)):
        if names is None:
            continue
        if not names or len(counted) % len(names):
            cause = f"{len(names)} names cannot be dealt out to {len(counted)} functions"
            raise InputError(cause, cure="Give one name for each function, or a list that repeats evenly.")
        for turn, index in enumerate(counted):
            old, name = result[index], names[turn % len(names)]
            if side == "reference":
                result[index] = replace(old, reference=name, entities=(old.entities[0], ""))
            else:
                result[index] = replace(old, response=name, entities=("", old.entities[1]))
    return tuple(result)


def _from_arrays(arrays: Arrays, layout: Layout) -> Contents:
    name = _variable(arrays, layout)
    place = name or "the array"
    axes = [_AXIS_SYNONYMS.get(axis, axis) for axis in layout.axes or _DEFAULT_AXES.get(name, ())]
    values = _arranged(arrays[name], axes, place)  # (response, reference, repeat, point)
    role: Role = "time" if "sample" in axes else "frf" if "reference" in axes else "spectrum"
    rows, columns, _, points = values.shape
    responses = _labels(layout.responses, arrays, "responses", rows)
    references = _labels(layout.references, arrays, "references", columns)
    units, kinds = (_labels(None, arrays, key, rows, shared=True) for key in ("unit", "kind"))
    time_rows = [row for row, response in enumerate(responses) if role == "time" and response == "time"]
    if role != "time":
        abscissa = _axis(arrays, _FREQUENCIES, points)
    elif time_rows:
        abscissa = values[time_rows[0], 0, 0].real.astype(float)
    elif layout.rate or "rate" in arrays:
        with np.errstate(all="ignore"):
            abscissa = np.arange(points) / (layout.rate or _axis(arrays, ("rate",), 1)[0])
    else:
        abscissa = _axis(arrays, ("time", "t"), points)
    functions = tuple(
        Function(
            role,
            abscissa,
            values[i, j],
            place=place,
            response=responses[i],
            reference=references[j],
            unit=units[i],
            quantities=quantities_of(kinds[i], 1) if kinds[i] else (),
            description={"time": "time record", "frf": "FRF"}.get(role, role),
        )
        for j in range(columns)
        for i in range(rows)
        if i not in time_rows
    )
    if (covariance := arrays.get("covariance")) is not None:
        cure = "Give the repeats in its place, or fewer channels."
        check_limit(
            max(covariance.shape[-2:], default=0), MAX_COVARIANCE_ROWS, "rows in the covariance", cure
        )
    return Contents(functions, covariance)


def _variable(arrays: Arrays, layout: Layout) -> str:
    if layout.variable is not None:
        if layout.variable not in arrays:
            raise unknown("variable", layout.variable, arrays)
        return layout.variable
    if "covariances" in arrays and "content" in arrays:
        raise InputError("these are saved forces", cure="Name the file in a job file, as `file` in [forces].")
    found = [name for name in ("", *_DEFAULT_AXES) if name in arrays]
    if len(found) != 1:
        cause = f"it is not clear which variable is the measurement, of: {', '.join(arrays)[:200] or 'none'}"
        cure = f"Name one of them {' or '.join(_DEFAULT_AXES)}, or give `variable` and `axes`."
        raise InputError(cause, cure=cure)
    return found[0]


def _arranged(array: NDArray[Any], axes: list[str], name: str) -> NDArray[Any]:
    order = ["response", "reference", "repeat", "sample" if "sample" in axes else "line"]
    known = len(set(axes)) == len(axes) and set(axes) <= set(order) and order[3] in axes
    if not known or array.ndim > len(axes) or array.dtype.kind not in "cfiu" or not array.size:
        cause = f"{name} is {array.dtype} of shape {array.shape}, not numbers by ({', '.join(axes)})"
        if not axes:
            cause = f"nothing says what the axes of {name} are: its shape is {array.shape}"
        cure = "In the job file, give `axes` in the array's order, from: repeat, line or sample, response, reference."
        raise InputError(cause, cure=cure)
    check_limit(array.size, MAX_VALUES, f"values in {name}", "Save a narrower band, or fewer repeats.")
    # MATLAB drops trailing axes of length one.
    complete = [*axes, *(axis for axis in order if axis not in axes)]
    padded = array.reshape(array.shape + (1,) * (4 - array.ndim))
    values = padded.transpose([complete.index(axis) for axis in order])
    responses, references = np.shape(values)[:2]
    if responses > MAX_ARRAY_RESPONSES or responses * references > MAX_FUNCTIONS:
        limit = f"the limit is {MAX_ARRAY_RESPONSES:,} responses and {MAX_FUNCTIONS:,} pairs"
        cause = f"{name} would hold {responses} × {references} channels, and {limit}"
        cure = f"Its axes were taken as {', '.join(axes)}: give `axes` if they are not."
        raise InputError(cause, cure=cure)
    return values


def _labels(
    given: Sequence[str] | None, arrays: Arrays, key: str, count: int, *, shared: bool = False
) -> list[str]:
    if given is None and key not in arrays:
        return [""] * count
    names = list(texts(arrays[key], key) if given is None else given)
    if shared and len(names) == 1:
        return names * count
    if len(names) != count:
        cause = f"{key} has {len(names)} entries, but the array has {count}"
        raise InputError(cause, cure="Check the names, and the order of the array's axes.")
    return names


def _axis(arrays: Arrays, names: Sequence[str], count: int) -> Floats:
    name = next((name for name in names if name in arrays), None)
    if name is None:
        cure = "Save it beside the data, in Hz." if "f" in names else "Save it in s, or give the `rate`."
        raise InputError(f"the file has no variable {names[0]}", cure=cure)
    if arrays[name].dtype.kind not in "fiu" or arrays[name].size != count:
        cause = f"{name} is {arrays[name].dtype} of shape {arrays[name].shape}, but {count} real numbers are needed"
        raise InputError(cause, cure="Check it, and the order of the array's axes.")
    return arrays[name].ravel().astype(float)
