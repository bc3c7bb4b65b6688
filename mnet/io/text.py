"""Reads a file of bounded size, and decodes it whichever usual program saved it."""

import codecs
from os import PathLike
from pathlib import Path

from mnet.errors import InputError
from mnet.formatting import number

MEGABYTE = 1_000_000

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
_SAVE_AS_TEXT = "Save it again as UTF-8 text."


def read_bytes(path: str | PathLike[str], *, limit: int) -> bytes:
    """Read a file of at most `limit` bytes."""
    file = str(path)
    try:
        if Path(path).is_dir():
            raise InputError("this is a folder, not a file", cure="Name a file in it.", file=file)
        with Path(path).open("rb") as stream:
            # A pipe has no size to ask for, and one read of `limit` bytes would reserve them all.
            pieces, size = [], 0
            while size <= limit and (piece := stream.read(16 * MEGABYTE)):
                pieces.append(piece)
                size += len(piece)
    except FileNotFoundError:
        raise InputError("the file does not exist", cure="Check its name and folder.", file=file) from None
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        reason = getattr(error, "strerror", None) or error
        cure = "Check its name and permissions, and close any program that has it open."
        raise InputError(f"the file cannot be read ({reason})", cure=cure, file=file) from None
    if size > limit:
        cause = f"the file is larger than the limit of {number(limit, 'B')}"
        raise InputError(cause, cure="Check that it is the right file, or split it.", file=file)
    return b"".join(pieces)


def decode(data: bytes) -> str:
    r"""Decode UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, or else Windows-1252.

    Every line then ends in `\n`.

    >>> decode("2 µm\r\n".encode("cp1252")), decode("2 µm\r".encode("utf-16-be"))
    ('2 µm\n', '2 µm\n')
    """
    text = _characters(data).lstrip("\ufeff").rstrip("\x1a\x00")  # DOS ends a file with Ctrl-Z
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise InputError(
            "the file holds binary data (a NUL), not text", cure=_SAVE_AS_TEXT, place=f"line {line}"
        )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def read_text(path: str | PathLike[str], *, limit: int) -> str:
    """Read the text of a file of at most `limit` bytes."""
    try:
        return decode(read_bytes(path, limit=limit))
    except InputError as error:
        raise error.at(file=str(path)) from None


def _characters(data: bytes) -> str:
    declared = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _wide_encoding(data)
    try:
        return data.decode(declared or "utf-8")
    except UnicodeDecodeError as error:
        if declared:
            cause = f"the file begins as {declared.removesuffix('-sig').upper()} text, but is damaged"
            raise InputError(cause, cure=_SAVE_AS_TEXT, place=f"byte {error.start + 1}") from None
    # Byte by byte, so that one letter pasted from an old program does not spoil a UTF-8 file.
    return data.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252)


def _wide_encoding(data: bytes) -> str | None:
    """Recognise UTF-16 or UTF-32 without a mark, by where the zero bytes of its ASCII characters fall."""
    head = data[: min(len(data), 4096) // 4 * 4] or data
    mostly_zero = tuple(2 * head[i::4].count(0) > len(head[i::4]) for i in range(4))
    patterns: dict[tuple[bool, ...], str] = {
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
    }
    return patterns.get(mostly_zero)
