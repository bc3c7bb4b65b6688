"""`mnet identify` gives the released numbers on every file in `specimens/`.

These are no independent check: the tests of each method are. They show that a change has moved a number which
a user may have signed. Store a new one only with a correction that says why the old one was wrong.
"""

import json
import shutil
from pathlib import Path

import pytest
from pytest import approx

from tests.cli_runner import run

ROOT = Path(__file__).resolve().parents[2]
RELEASED = json.loads((ROOT / "tests" / "fixtures" / "specimen-results.json").read_text(encoding="ascii"))


@pytest.mark.parametrize("study", sorted((ROOT / "specimens").glob("*.toml")), ids=lambda path: path.name)
def test_released_numbers(study, request, tmp_path):
    if study.name == "steel-bar-recording.toml":
        shutil.copy(request.getfixturevalue("shared") / "data" / "taps" / "steel-bar.wav", tmp_path)
    today = run("identify", shutil.copy(study, tmp_path), "--json").json()["parameters"]
    assert today.keys() == RELEASED[study.name].keys()
    for name, (value, u, expanded) in RELEASED[study.name].items():
        assert today[name]["value"] == approx(value, rel=1e-6), name
        assert (today[name]["u"], today[name]["U"]) == approx((u, expanded), rel=1e-4), name
