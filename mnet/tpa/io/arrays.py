"""Named arrays from NumPy and MATLAB files. Nothing is ever unpickled."""

import io
import math
import struct
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mnet.errors import InputError, check_limit, importing
from mnet.formatting import number
from mnet.progress import counted
from mnet.tpa.io.function import MAX_BYTES, MAX_FUNCTIONS

Arrays = dict[str, NDArray[Any]]
MAX_VARIABLES = 10_000
#: How an NPZ, an NPY and a MAT file begin.
SIGNATURES = (b"PK", b"\x93NUMPY", b"MATLAB")
# The header's size, tags and flags of a MAT file of version 5 to 7.
_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15
_DATA = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _CHARACTERS, _NUMBERS = 1, 4, range(6, 16)
_COMPLEX = 0x800


def read_arrays(data: bytes) -> Arrays:
    """Return the variables of an NPZ or MAT file. An NPY file's one array is named ""."""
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
    """Return the strings or whole numbers of an array, a MATLAB character matrix or a cell array as strings."""
    items = [np.ravel(item)[0] if np.size(item) == 1 else "" for item in array.ravel()[:MAX_FUNCTIONS]]
    if not all(isinstance(item, str | bytes | np.integer | np.floating) for item in items):
        raise InputError(f"the variable {name} does not hold text", cure="Save it as strings.")
    decoded = (item.decode("utf-8", "replace") if isinstance(item, bytes) else item for item in items)
    return [item.strip() if isinstance(item, str) else f"{item:.12g}" for item in decoded]


def _check_size(size: float) -> None:
    if size > MAX_BYTES:
        cause = f"the arrays unpack to more than the limit of {number(MAX_BYTES, 'B')}"
        raise InputError(cause, cure="Split the file, or save a narrower band.")


def _check_variables(count: int) -> None:
    check_limit(count, MAX_VARIABLES, "variables or more", "Save only the measurement and its labels.")


def _numpy(data: bytes) -> Arrays:
    if not data.startswith(b"PK"):
        return {"": np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        _check_variables(len(members))
        _check_size(sum(member.file_size for member in members))
        return {
            m.filename[:-4]: np.lib.format.read_array(archive.open(m), allow_pickle=False) for m in members
        }


def _matlab(data: bytes) -> Arrays:
    with importing("scipy"):
        from scipy.io import loadmat

    variables: dict[str, object] = {}
    spent = 0
    for variable, count in counted("variable", _single_variables(data)):
        _check_size(spent := spent + max(8 * count, len(variable)))
        variables |= loadmat(io.BytesIO(variable))  # type: ignore[arg-type]  # the stubs know only paths
    return {name: value for name, value in variables.items() if isinstance(value, np.ndarray)}


def _hdf5(data: bytes) -> Arrays:
    """Read MATLAB's version 7.3, which stores every array with its axes reversed."""
    with importing("h5py"):
        import h5py

    spent = 0

    def is_of_use(item: Any) -> bool:
        return isinstance(item, h5py.Dataset) and (item.dtype.kind != "O" or item.size <= MAX_FUNCTIONS)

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
        _check_variables(len(file))
        own = {name: file[name] for name in file if isinstance(file.get(name, getlink=True), h5py.HardLink)}
        return {name: value(item) for name, item in own.items() if is_of_use(item)}


def _single_variables(data: bytes) -> Iterator[tuple[bytes, int]]:
    """Yield each array of numbers or text, or cell array of those, as a MAT file of its own, with its size.

    The layout is checked here because a wrong tag crashes SciPy. Structures and objects are passed over.
    Damage is a ValueError, and so is a variable that unpacks to more than `MAX_BYTES`.
    """
    order = {b"IM": "<", b"MI": ">"}[data[_HEADER - 2 : _HEADER]]
    for found, (kind, body) in enumerate(_elements(memoryview(data)[_HEADER:], order, padded=False), 1):
        _check_variables(found)
        if kind == _COMPRESSED:
            stream = zlib.decompressobj()
            unpacked = stream.decompress(body, MAX_BYTES)
            _require(stream.eof)
            ((kind, body),) = _elements(memoryview(unpacked), order)
        _require(kind == _MATRIX)
        if (count := _count(body, order)) is not None:
            yield b"".join([data[:_HEADER], struct.pack(f"{order}II", kind, len(body)), body]), count


def _elements(data: memoryview, order: str, *, padded: bool = True) -> Iterator[tuple[int, memoryview]]:
    position = 0
    while position < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, position)
        if kind >> 16:  # four bytes or fewer share their tag's eight
            _require(kind >> 16 <= 4)
            yield kind & 0xFFFF, data[position + 4 : position + 4 + (kind >> 16)]
            position += 8
        else:
            _require(position + 8 + size <= len(data))
            yield kind, data[position + 8 : position + 8 + size]
            position += 8 + size + (-size % 8 if padded else 0)


def _count(matrix: memoryview, order: str, *, nested: bool = False) -> int | None:
    """Return the number of values, or None for a kind of variable that is of no use here."""
    if not len(matrix):
        return 0 if nested else None
    elements = _elements(matrix, order)
    flags, _ = struct.unpack(f"{order}II", next(elements, (0, b""))[1])
    kind = flags & 0xFF
    if kind not in (_CHARACTERS, *_NUMBERS) and (kind != _CELL or nested):
        return None
    (_, shape), _, *parts = islice(elements, MAX_FUNCTIONS + 3)
    count: int = math.prod(struct.unpack(f"{order}{len(shape) // 4}I", shape))
    if kind == _CELL:
        if count > MAX_FUNCTIONS:  # more than any list of names
            return None
        _require(len(parts) == count and all(tag == _MATRIX for tag, _ in parts))
        counts = [_count(cell, order, nested=True) for _, cell in parts]
        return None if None in counts else sum(filter(None, counts))
    _require(len(shape) >= 8 and len(parts) == 1 + bool(flags & _COMPLEX))
    _require(all(tag in _DATA for tag, _ in parts))
    return count


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError("a variable is not laid out as its tags say")
