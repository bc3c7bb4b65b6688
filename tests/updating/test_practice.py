"""Small simulated studies of ordinary lab practice. Each file says in its head what it must give.

Those figures are finite differences of an independent 3D Ritz solution.
"""

import re
from pathlib import Path

import pytest
from pytest import approx

from tests.cli_runner import run

CASES = sorted((Path(__file__).resolve().parent.parent / "fixtures" / "practice").glob("*.toml"))


@pytest.mark.parametrize("case", CASES, ids=lambda path: path.stem)
def test_case(case):
    head = case.read_text(encoding="utf-8")
    done = run(re.search(r"# run (\w+)", head)[1], case, "--json")
    status = re.search(r"# expect exit (\d)", head)
    assert done.status == (int(status[1]) if status else 0)
    for words in re.findall(r"# expect words (.+)", head):
        assert re.search(words, " ".join(done.json()["warnings"]), re.IGNORECASE)
    for key, name, value, within in re.findall(
        r"# expect (?:([uU])\()?([\w.]+)\)? = (\S+) within (\S+) %", head
    ):
        assert done.json()["parameters"][name][key or "value"] == approx(
            float(value), rel=float(within) / 100
        )
