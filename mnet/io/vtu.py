"""Mode shapes as a VTU file, for ParaView."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from mnet import fe
from mnet.arrays import Floats, Ints
from mnet.errors import InputError
from mnet.io.output import PathLike, replacing

__all__ = ["write_vtu"]

# A hexahedron's corners in VTK's order.
_CORNERS = ((0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1))
_CELLS_ALONG = 48


def write_vtu(path: PathLike, modes: fe.Modes, *, inputs: Iterable[PathLike] = ()) -> None:
    """Write mode shapes for ParaView, on hexahedra in metres whose layers count from 1 at the bottom.

    Each mode is a vector field named like `flexural-1 (781.24 Hz)`. Its greatest displacement is a
    twentieth of the longest side, so that Warp By Vector shows it at a scale factor of 1.

    Args:
        path: The file to write. Its name ends in .vtu.
        modes: The solved modes of one specimen.
        inputs: Files that must not be written over.
    """
    import meshio

    if Path(path).suffix.lower() != ".vtu":
        raise InputError(
            "ParaView knows this format by its suffix", cure="End the name in .vtu.", file=str(path)
        )
    bar = modes.bar
    longest = max(bar.length, bar.width, bar.thickness)
    # The lowest modes of a block are smooth, and the highest of a strip have many waves.
    pitch = longest / max(_CELLS_ALONG if bar.thickness < longest / 4 else 24, 2 * modes.mesh.x.size)
    x, y, z = (_divided(spans, pitch) for spans in bar.spans)
    shapes = {}
    for index, (name, frequency) in enumerate(zip(modes.names, modes.frequencies, strict=True)):
        motion = modes.displacement(index, x, y, z).reshape(-1, 3)
        motion *= longest / 20 / np.linalg.norm(motion, axis=1).max()
        shapes[f"{name} ({frequency:.2f} Hz)"] = motion.astype(np.float32)
    layers = 1 + np.searchsorted(np.cumsum(bar.thicknesses), (z[1:] + z[:-1]) / 2)
    grid = meshio.Mesh(
        np.stack(np.meshgrid(x, y, z, indexing="ij"), axis=-1).reshape(-1, 3),
        [("hexahedron", _hexahedra(len(x), len(y), len(z)))],
        point_data=shapes,
        cell_data={"layer": [np.tile(layers, (len(x) - 1) * (len(y) - 1))]},
    )
    with replacing(path, inputs=inputs) as scratch:
        meshio.write(scratch, grid, file_format="vtu")


def _divided(spans: Floats, pitch: float) -> Floats:
    """Place points about `pitch` apart, with one at each border between the spans."""
    counts = np.ceil(np.maximum(spans / pitch, 4 * spans / spans.sum())).astype(int)
    return np.append(0, np.cumsum(np.repeat(spans / counts, counts)))


def _hexahedra(*points: int) -> Ints:
    index = np.arange(np.prod(points)).reshape(points)
    nx, ny, nz = (count - 1 for count in points)
    return np.stack([index[i : i + nx, j : j + ny, k : k + nz].ravel() for i, j, k in _CORNERS], axis=1)
