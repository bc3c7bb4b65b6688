"""One step of an Istra4D evaluation, exported as HDF5."""

import io
from typing import Any

import numpy as np

from mnet.arrays import Floats
from mnet.cantilever.io.export import Export, check_size
from mnet.errors import InputError, importing

_GROUPS = {"coordinate": "xyz", "displacement": "uvw"}
_EXPORT_AGAIN = "Export one step from Istra4D as HDF5, with its coordinates and displacements."


def is_hdf5(data: bytes) -> bool:
    """The signature stands at the start, or after a user's block of 512 bytes times a power of two."""
    return any(data.startswith(b"\x89HDF\r\n\x1a\n", start) for start in (0, 512, 1024, 2048))


def read_istra(data: bytes) -> Export:
    """The coordinates are the deformed ones, and the file stores no unit."""
    with importing("h5py"):
        import h5py

    labels = {
        key: f"{group}s/{group}_{axis}"
        for group, keys in _GROUPS.items()
        for key, axis in zip(keys, "xyz", strict=True)
    }
    try:
        with h5py.File(io.BytesIO(data), "r") as file:
            names = [*labels.values(), *(f"{group}s/mask" for group in _GROUPS)]
            datasets = [_dataset(file, name) for name in names]
            if len({dataset.shape for dataset in datasets}) > 1:
                raise InputError("the datasets differ in shape", cure=_EXPORT_AGAIN)
            check_size(datasets[0].size)
            *arrays, first_mask, second_mask = map(_numbers, datasets)
    except (InputError, ImportError, MemoryError):
        raise
    except Exception:  # h5py turns the library's failures into many unrelated kinds
        raise InputError("the file is not HDF5, or is damaged", cure=_EXPORT_AGAIN) from None
    arrays[0][(first_mask != 1) | (second_mask != 1)] = np.nan
    names_alone = {key: label.partition("/")[2] for key, label in labels.items()}
    return Export("istra4d", dict(zip(labels, arrays, strict=True)), names_alone, {}, deformed=True)


def _dataset(file: Any, name: str) -> Any:
    """Numbers that are stored in this file itself: a link could bring in a file that the report does not list."""
    import h5py

    node = file
    for part in name.split("/"):
        if not isinstance(node, h5py.Group) or not isinstance(node.get(part, getlink=True), h5py.HardLink):
            raise InputError(f"the file holds no dataset {name}", cure=_EXPORT_AGAIN)
        node = node[part]
    if (
        not isinstance(node, h5py.Dataset)
        or node.dtype.kind not in "fiub"
        or node.is_virtual
        or node.external
    ):
        raise InputError(f"{name} is not an array of numbers stored in this file", cure=_EXPORT_AGAIN)
    return node


def _numbers(dataset: Any) -> Floats:
    with np.errstate(all="ignore"):  # masked points may hold any bits
        values = np.array(dataset[()], dtype=float).ravel()
        return np.where(np.abs(values) < 1e30, values, np.nan)
