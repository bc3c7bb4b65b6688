"""Numbers in sentences are written in one way."""

import ast
import math
import re

import pytest

from mnet.formatting import number
from tests.release import surface

#: These lay out tables and charts, write files, or are the formatting itself.
LAYS_OUT = re.compile(r"(^|/)(report|starters?|vtu|formatting|rounding)(/|\.py)")
FLOAT_FORMAT = re.compile(r"[eEfFgG%]'?$")


@pytest.mark.parametrize(
    ("arguments", "options", "text"),
    [
        ((781.24285, "Hz", 5), {}, "781.24 Hz"),
        ((25291.264, "Hz", 3), {}, "25300 Hz"),
        ((128209.7, "Hz", 4), {}, "128.2 kHz"),
        ((5e-6, "m"), {}, "5 µm"),
        ((5e-6, "m"), {"like": 1.5e-3}, "0.005 mm"),
        ((0.0234, "kg"), {}, "23.4 g"),
        ((7800.0, "kg/m^3", 2), {}, "7800 kg/m³"),
        ((math.pi / 2, "rad"), {}, "90°"),
        ((0.0123, "%", 2), {"sign": True}, "+1.2 %"),
        ((1e-4, "ppm"), {}, "100 ppm"),
        ((-0.0,), {}, "0"),
        ((math.inf,), {}, "inf"),
        ((math.nan, "m"), {}, "nan m"),
    ],
)
def test_a_number_in_a_sentence(arguments, options, text):
    assert number(*arguments, **options) == text


def formats_its_own_numbers(node):
    """A sentence has a space in it. A lone field is no message: it rounds a number, or makes a key of it."""
    fields = [each for each in node.values if isinstance(each, ast.FormattedValue) and each.format_spec]
    is_sentence = any(isinstance(each, ast.Constant) and " " in each.value for each in node.values)
    return is_sentence and any(FLOAT_FORMAT.search(ast.unparse(each.format_spec)) for each in fields)


def test_no_message_formats_a_number_in_its_own_way():
    found = [
        f"{path}:{node.lineno}"
        for path, tree in surface.source_trees()
        for node in ast.walk(tree)
        if not LAYS_OUT.search(path) and isinstance(node, ast.JoinedStr) and formats_its_own_numbers(node)
    ]
    assert found == []
