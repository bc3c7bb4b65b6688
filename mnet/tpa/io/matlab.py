"""The layout of a MAT file of version 5 to 7, checked before SciPy reads it: a wrong tag crashes SciPy."""

import math
import struct
import zlib
from collections.abc import Iterator

_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15
_DATA = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _CHARACTERS, _NUMBERS = 1, 4, range(6, 16)
_COMPLEX = 0x800


def single_variables(data: bytes, limit: int) -> Iterator[tuple[bytes, int]]:
    """Each array of numbers or text, or cell array of those, as a file of its own, and its count of values.

    Structures and objects are passed over. Damage is a ValueError, and so is a variable of over `limit` bytes.
    """
    order = {b"IM": "<", b"MI": ">"}[data[_HEADER - 2 : _HEADER]]
    for kind, body in _elements(memoryview(data)[_HEADER:], order, padded=False):
        if kind == _COMPRESSED:
            stream = zlib.decompressobj()
            unpacked = stream.decompress(body, limit)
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
            position += 8 + size + padded * (-size % 8)


def _count(matrix: memoryview, order: str, *, nested: bool = False) -> int | None:
    """The number of values, or None for a kind of variable that is of no use here."""
    if not len(matrix):
        return 0 if nested else None
    elements = _elements(matrix, order)
    flags, _ = struct.unpack(f"{order}II", next(elements, (0, b""))[1])
    kind = flags & 0xFF
    if kind not in (_CHARACTERS, *_NUMBERS) and (kind != _CELL or nested):
        return None
    (_, shape), _, *parts = elements
    count: int = math.prod(struct.unpack(f"{order}{len(shape) // 4}I", shape))
    if kind == _CELL:
        _require(len(parts) == count and all(tag == _MATRIX for tag, _ in parts))
        counts = [_count(cell, order, nested=True) for _, cell in parts]
        return None if None in counts else sum(filter(None, counts))
    _require(len(shape) >= 8 and len(parts) == 1 + bool(flags & _COMPLEX))
    _require(all(tag in _DATA for tag, _ in parts))
    return count


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError("a variable is not laid out as its tags say")
