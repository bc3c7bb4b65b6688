"""Results as strict JSON, which any parser reads."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mnet.notices import Notice

__all__ = ["FORMAT", "dumps"]

FORMAT = 1


def dumps(payload: Mapping[str, Any]) -> str:
    """Write ASCII JSON with `format` first, and with `warnings` and their `notices` always there.

    Arrays become lists, a complex number `[re, im]`, and a number that is not finite `null`.
    """
    warnings: Sequence[Notice] = payload.get("warnings", ())
    notices = [{"code": each.code, "text": each.text} for each in warnings]
    whole = {"format": FORMAT, **payload, "warnings": warnings, "notices": notices}
    return _layout(_plain(whole), "")


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiub" and np.isfinite(value).all():
        return value.tolist()
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, complex):
        value = (value.real, value.imag)
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _layout(value: object, indent: str) -> str:
    """Indent the JSON, but keep each row of numbers on one line, since a spectrum would otherwise run to pages."""
    inner = indent + "  "
    if isinstance(value, dict) and value:
        lines = (f"{inner}{json.dumps(key)}: {_layout(item, inner)}" for key, item in value.items())
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], dict | list | str):
        return "[\n" + ",\n".join(inner + _layout(item, inner) for item in value) + f"\n{indent}]"
    return json.dumps(value, allow_nan=False)
