"""Named arrays from NumPy and MATLAB files. Nothing is ever unpickled."""

import io
import warnings
import zipfile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mnet.errors import InputError, importing
from mnet.io.text import MEGABYTE
from mnet.tpa.io.function import MAX_BYTES
from mnet.tpa.io.matlab import single_variables

Arrays = dict[str, NDArray[Any]]


def is_array_file(data: bytes) -> bool:
    return data.startswith((b"PK", b"\x93NUMPY", b"MATLAB"))


def read_arrays(data: bytes) -> Arrays:
    """The variables of an NPZ or MAT file. An NPY file's one array is named ""."""
    reader = _numpy if not data.startswith(b"MATLAB") else _hdf5 if data[512:516] == b"\x89HDF" else _matlab
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return reader(data)
    except (InputError, ImportError):
        raise
    except Exception as error:  # zip, zlib, HDF5 and the header parsers share no base class
        if "allow_pickle" in str(error):
            cause = "the file holds pickled Python objects, which could run code when they are loaded"
            raise InputError(cause, cure="Save plain arrays of numbers or strings.") from None
        cause = f"the file is damaged, cut short or of another format ({str(error)[:80]})"
        raise InputError(cause, cure="Copy or save it again.") from None


def texts(array: NDArray[Any], name: str) -> list[str]:
    """Strings or whole numbers, from an array of them, a MATLAB character matrix or a cell array."""
    items = [np.ravel(item)[0] if np.size(item) == 1 else "" for item in array.ravel()[:100_000]]
    if not all(isinstance(item, str | bytes | np.integer | np.floating) for item in items):
        raise InputError(f"the variable {name} does not hold text", cure="Save it as strings.")
    decoded = (item.decode("utf-8", "replace") if isinstance(item, bytes) else item for item in items)
    return [item.strip() if isinstance(item, str) else f"{item:.12g}" for item in decoded]


def _check_size(size: float) -> None:
    if size > MAX_BYTES:
        cause = f"the arrays unpack to more than the limit of {MAX_BYTES / MEGABYTE:g} MB"
        raise InputError(cause, cure="Split the file, or save a narrower band.")


def _numpy(data: bytes) -> Arrays:
    if not data.startswith(b"PK"):
        return {"": np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        _check_size(sum(member.file_size for member in members))
        return {
            m.filename[:-4]: np.lib.format.read_array(archive.open(m), allow_pickle=False) for m in members
        }


def _matlab(data: bytes) -> Arrays:
    with importing("scipy"):
        from scipy.io import loadmat

    variables: dict[str, object] = {}
    spent = 0
    for variable, count in single_variables(data, MAX_BYTES):
        _check_size(spent := spent + max(8 * count, len(variable)))
        variables |= loadmat(io.BytesIO(variable))  # type: ignore[arg-type]  # the stubs know only paths
    return {name: value for name, value in variables.items() if isinstance(value, np.ndarray)}


def _hdf5(data: bytes) -> Arrays:
    """MATLAB's version 7.3, which stores every array with its axes reversed."""
    with importing("h5py"):
        import h5py

    spent = 0

    def value(item: Any, *, nested: bool = False) -> NDArray[Any]:
        nonlocal spent
        _check_size(spent := spent + item.nbytes)
        if item.external or item.is_virtual:
            raise InputError("a variable lies in another file", cure="Save all variables in this one.")
        array = np.asarray(item[()]).T
        if item.attrs.get("MATLAB_class") in (b"char", "char"):
            return np.array(["".join(map(chr, row)) for row in np.atleast_2d(array)])
        if array.dtype.kind == "O" and not nested:
            return np.array([texts(value(file[cell], nested=True), item.name)[0] for cell in array.ravel()])
        return array["real"] + 1j * array["imag"] if array.dtype.names else array

    with h5py.File(io.BytesIO(data), "r") as file:
        own = [name for name in file if isinstance(file.get(name, getlink=True), h5py.HardLink)]
        return {name: value(file[name]) for name in own if isinstance(file[name], h5py.Dataset)}
