"""Universal files, datasets 58 and 58b, through pyuff and guarded where it reads them wrongly.

pyuff passes over a dataset that is not closed, believes the data rather than the declared count, garbles
binary records of mixed precision and loses Latin-1 signs. So the datasets are framed apart, pyuff gets a
clean copy of their text, and binary values are read by their declared layout.
"""

import codecs
import math
import re
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from mnet.arrays import Complexes, Floats
from mnet.errors import InputError, importing, located
from mnet.io.text import decode
from mnet.progress import counted
from mnet.tpa.channels import AXES, FRF_KINDS, MOTIONS, axis_of, canonical
from mnet.tpa.io.function import MAX_FUNCTIONS, Function, Role
from mnet.units import si_factor

_TYPES = {1: "time record", 2: "auto spectrum", 3: "cross spectrum", 4: "FRF", 6: "coherence", 12: "spectrum"}
_QUANTITIES = {3: "strain", 8: "displacement", 9: "force", 11: "velocity", 12: "acceleration", 13: "force"}
_QUANTITIES |= {15: "pressure", 21: "pressure"}
_LABELS = FRF_KINDS | {"inertance": "acceleration"} | {word: word for word in (*MOTIONS, "force")}
_END = rb"(?:\r*\n|\r|\Z)"
_OPENING = re.compile(rb"\s*-1[ \t]*" + _END + rb"[ \t]*(\d{1,6})([bB]?)([^\r\n]*)" + _END)
_CLOSING = re.compile(rb"[\r\n] {0,4}-1[ \t]*(?=[\r\n\x1a]|\Z)")
_BINARY_HEADER = re.compile(rb"(?:[^\r\n]{0,400}(?:\r\n|\n)){11}")
_BINARY_CLOSING = re.compile(rb"\s{0,90}-1[ \t]*" + _END)
_EXPORT_AGAIN = "Copy or export the file again."
_ORDINATES = {2: "f4", 4: "f8", 5: "c8", 6: "c16"}


@dataclass(frozen=True)
class _Dataset:
    number: int
    kind: int
    text: str
    binary: memoryview | None = None
    order: str = "<"


def read_uff(data: bytes) -> tuple[Function, ...]:
    """Read every function of a universal file."""
    with importing("pyuff"):
        import pyuff

    datasets = list(_split_datasets(data))
    wanted = [dataset for dataset in datasets if dataset.kind == 58]
    if not wanted:
        kinds = ", ".join(map(str, sorted({dataset.kind for dataset in datasets}))) or "none"
        raise InputError(f"the file holds no function (datasets: {kinds})", cure="Export dataset 58 or 58b.")
    functions: list[Function] = []
    system = (1.0, 1.0)
    with tempfile.TemporaryDirectory() as folder:
        clean = Path(folder) / "clean.uff"
        with clean.open("wb") as stream:
            stream.writelines(_clean(dataset) for dataset in wanted)
        reader = pyuff.UFF(str(clean))
        for dataset in counted("dataset", datasets):
            with located(f"dataset {dataset.number}"):
                if dataset.kind == 164:
                    system = _system(dataset.text)
                elif dataset.kind == 58:
                    function = _function(dataset, _parsed(reader, len(functions), dataset), system)
                    if functions and np.array_equal(function.abscissa, functions[-1].abscissa):
                        function = replace(function, abscissa=functions[-1].abscissa)  # kept once
                    functions.append(function)
    return tuple(functions)


def _clean(dataset: _Dataset) -> bytes:
    """Rewrite the dataset as UTF-8 text that pyuff frames and splits rightly."""
    lines = [line.rstrip() for line in dataset.text.split("\n")] + [""] * 11
    header = ["NONE"] * 5 + ["".join(c if c.isprintable() else " " for c in line) for line in lines[5:11]]
    header[6] = header[6].upper().replace("D", "E")  # Fortran's exponent
    header = [f"{line:<80}|" for line in header]  # the bar keeps a field of -1 from ending the dataset
    single = lines[6][:10].strip() in ("2", "5")
    # pyuff drops a last field that is short of its width.
    body = [line.ljust(-(-len(line) // 13) * 13) if single else line for line in lines[11:] if line]
    values = "".join(f"{line}\n" for line in body).upper().replace("D", "E").replace("    -1\n", "  -1.0\n")
    return "\n".join(["    -1", "    58", *header, f"{values}    -1\n"]).encode()


def _parsed(reader: Any, index: int, dataset: _Dataset) -> dict[str, Any]:
    try:
        fields: dict[str, Any] = reader.read_sets(index, header_only=dataset.binary is not None)
        valid = fields["ord_data_type"] in (2, 4, 5, 6) and fields["abscissa_spacing"] in (0, 1)
    except Exception:  # pyuff raises nothing narrower
        valid = False
    if not valid or fields["num_pts"] < 1:
        raise InputError("a header field or a value is missing or is not a number", cure=_EXPORT_AGAIN)
    return fields


def _points(dataset: _Dataset, fields: dict[str, Any]) -> tuple[Floats, Floats | Complexes]:
    """Return the abscissa and the values, to the declared count."""
    count, even = fields["num_pts"], fields["abscissa_spacing"] == 1
    abscissa, values = fields["x"], fields["data"]
    if dataset.binary is not None:
        records = _binary_records(dataset.order, fields["ord_data_type"], even=even)
        record = next((r for r in records if r.itemsize * count == len(dataset.binary)), records[0])
        table = np.frombuffer(dataset.binary, record, len(dataset.binary) // record.itemsize)
        abscissa, values = None if even else table["x"], table["y"]
    if len(values) < count:
        cause = f"the file is cut short: the function declares {count:,} points and holds {len(values):,}"
        raise InputError(cause, cure=_EXPORT_AGAIN)
    if np.any(values[count:] != 0):
        raise InputError(f"the function holds more than its {count:,} declared points", cure=_EXPORT_AGAIN)
    if even:
        abscissa = fields["abscissa_min"] + fields["abscissa_inc"] * np.arange(count)
    return abscissa[:count].astype(float), values[:count].astype(np.result_type(values, float))


def _function(dataset: _Dataset, fields: dict[str, Any], system: tuple[float, float]) -> Function:
    with np.errstate(all="ignore"):
        abscissa, values = _points(dataset, fields)
    role = _role(fields)
    axis_unit = _label(fields["abscissa_axis_units_lab"]).strip("()[]")
    if role != "other" and axis_unit and axis_unit.lower() not in ("sec", "seconds", "hertz", "1/s"):
        abscissa = abscissa * si_factor(axis_unit, "s" if role == "time" else "Hz")
    unit, per = (_label(fields[f"{axis}_axis_units_lab"]) for axis in ("ordinate", "orddenom"))
    code, word = fields["ordinate_spec_data_type"], fields["ordinate_axis_lab"].lower()
    return Function(
        role,
        abscissa,
        values,
        place=f"dataset {dataset.number}",
        response=_channel(fields["rsp_ent_name"], fields["rsp_node"], fields["rsp_dir"]),
        reference=_channel(fields["ref_ent_name"], fields["ref_node"], fields["ref_dir"]),
        unit=_ratio(unit, per) if role == "frf" else unit,
        quantities=tuple(filter(None, dict.fromkeys((_QUANTITIES.get(code), _LABELS.get(word))))),
        system=system,
        entities=(_label(fields["rsp_ent_name"]), _label(fields["ref_ent_name"])),
        description=_TYPES.get(fields["func_type"], f"function type {fields['func_type']}"),
    )


def _ratio(unit: str, per: str) -> str:
    """Join an FRF's two units. Some programs repeat the force's in the response's, and some give no other."""
    repeated = unit.replace(" ", "").rstrip(")").endswith((f"/{per}", f"/({per}"))
    if not per or repeated or (unit, per) == ("", "N"):
        return unit
    return f"({unit})/({per})"


def _role(fields: dict[str, Any]) -> Role:
    kind, along = fields["func_type"], fields["abscissa_spec_data_type"]
    per = _QUANTITIES.get(fields["orddenom_spec_data_type"])
    if kind == 1 or (kind, along) == (0, 17):
        return "time" if along in (0, 1, 17) else "other"
    if along not in (0, 1, 18):
        return "other"
    if kind == 4 or (kind == 0 and per):
        return "frf" if per in (None, "force") else "other"
    return "spectrum" if kind in (0, 12) else "other"


def _channel(entity: str, node: int, direction: int) -> str:
    """Name a channel as `12-Z` from its node and direction, or by its entity, as some analysers do."""
    name = str(node) if node > 0 else _label(entity)
    if not name or not 1 <= abs(direction) <= len(AXES):
        return name
    if node <= 0 and axis_of(canonical(name)[0]):
        return name
    return f"{name}{'-' if direction < 0 else '+'}{AXES[abs(direction) - 1]}"


def _label(text: str) -> str:
    return "" if text.upper() == "NONE" else text


def _system(text: str) -> tuple[float, float]:
    """Return the units of length and force in SI. Dataset 164 holds their reciprocals."""
    with suppress(ValueError, IndexError):
        line = text.split("\n")[1].upper().replace("D", "E")
        length, force = (float(field) for field in line.split()[:2])
        if 1e-30 < length < math.inf and 1e-30 < force < math.inf:
            return 1 / length, 1 / force
    raise InputError("the factors of the unit system cannot be read", cure=_EXPORT_AGAIN)


def _split_datasets(data: bytes) -> Iterator[_Dataset]:
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or 0 in data[:4]
    data = decode(data).encode() if wide else data.removeprefix(codecs.BOM_UTF8)
    end, position, number = len(data.rstrip(b" \t\r\n\x1a\0")), 0, 0
    while position < end:
        if (number := number + 1) > MAX_FUNCTIONS:
            raise InputError(
                f"the file has more than the limit of {MAX_FUNCTIONS:,} datasets", cure="Split it."
            )
        with located(f"dataset {number}"):
            if not (opening := _OPENING.match(data, position)):
                fault = "this is not a universal file" if number == 1 else "the file is damaged or cut short"
                raise InputError(f"{fault}: no dataset begins at byte {position + 1}", cure=_EXPORT_AGAIN)
            dataset, position = (_binary if opening[2] else _text)(data, opening, number)
        yield dataset


def _text(data: bytes, opening: re.Match[bytes], number: int) -> tuple[_Dataset, int]:
    if not (closing := _CLOSING.search(data, opening.end() - 1)):
        raise InputError("the file is cut short: this dataset has no end", cure=_EXPORT_AGAIN)
    kind = int(opening[1])
    text = decode(data[opening.end() : closing.start()]) if kind in (58, 164) else ""
    return _Dataset(number, kind, text), closing.end()


def _binary(data: bytes, opening: re.Match[bytes], number: int) -> tuple[_Dataset, int]:
    fields, header = opening[3].split()[:4], _BINARY_HEADER.match(data, opening.end())
    if not header or len(fields) < 4 or not all(f.isdigit() and len(f) < 13 for f in fields):
        raise InputError("the file is cut short, or this binary header is damaged", cure=_EXPORT_AGAIN)
    order, floats, lines, size = map(int, fields)
    if order not in (1, 2) or (floats, lines) != (2, 11):
        raise InputError("the binary values are not IEEE 754 after 11 lines", cure="Export it as text.")
    # pyuff's own writer counts neither imaginary parts nor abscissae among the bytes.
    stops = [header.end() + own for own in (size, *_implied_sizes(header[0])) if own >= size]
    if not (closing := next(filter(None, (_BINARY_CLOSING.match(data, stop) for stop in stops)), None)):
        short = stops[min(1, len(stops) - 1)] + 6 > len(data)
        fault = "the file is cut short" if short else "the dataset is damaged"
        raise InputError(f"{fault}: it does not end where its header says", cure=_EXPORT_AGAIN)
    body = memoryview(data)[header.end() : closing.start()]
    return _Dataset(number, int(opening[1]), decode(header[0]), body, "<>"[order - 1]), closing.end()


def _implied_sizes(header: bytes) -> list[int]:
    fields = header.split(b"\n")[6][:30].split()
    if len(fields) != 3 or not all(field.isdigit() for field in fields):
        return []
    ordinate, count, even = map(int, fields)
    return [count * record.itemsize for record in _binary_records("<", ordinate, even=even == 1)]


def _binary_records(order: str, ordinate: int, *, even: bool) -> list[np.dtype[Any]]:
    """Return the layouts of a point. The standard's abscissa is single, but some programs write a double one."""
    abscissae = [[]] if even else [[("x", order + width)] for width in ("f4", "f8")]
    return [np.dtype([*x, ("y", order + _ORDINATES[ordinate])]) for x in abscissae if ordinate in _ORDINATES]
